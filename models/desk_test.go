package models_test

import (
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

const lease = time.Minute

// A desk stands in for the store: it keeps one ledger, and balances it after each rule.
type desk struct {
	*models.Ledger
	t       require.TestingT
	request models.Request
	started models.Receipt
}

func planFor(outlets ...string) models.Plan {
	return models.NewPlan("offer", models.Items{Outlets: outlets})
}

func newDesk(t require.TestingT, request models.Request) *desk {
	ledger, receipt, err := models.Start(models.Order{Location: "cz", Plan: planFor("A")}, request, time.Date(2026, 1, 5, 9, 30, 0, 0, time.UTC))
	require.NoError(t, err)
	return &desk{Ledger: ledger, t: t, request: request, started: receipt}
}

// deskIn has brought a subscription to a status, and owes no report.
func deskIn(t require.TestingT, status models.Status) *desk {
	d := newDesk(t, models.Request{})
	if status == models.Activating {
		return d
	}
	d.provision(done())
	switch status {
	case models.Modifying:
		d.report(models.Reply{})
		d.modify("B")
		return d
	case models.Ceasing:
		d.Cease(d.request)
		return d
	case models.Suspended:
		d.ask(models.Suspend)
	case models.Paused:
		d.ask(models.Pause)
	case models.Ceased:
		d.ask(models.Cease)
	}
	d.provision(done())
	d.report(models.Reply{})
	return d
}

func done() models.Outcome { return models.Outcome{Verdict: &models.Verdict{}} }

func refused(reason string) models.Outcome {
	return models.Outcome{Verdict: &models.Verdict{Refusal: &models.Refusal{Reason: reason}}}
}

func (d *desk) modify(outlets ...string) models.Receipt {
	receipt, err := d.Modify(planFor(outlets...), d.request)
	require.NoError(d.t, err)
	d.Balance()
	return receipt
}

func (d *desk) ask(kind models.Kind) {
	_, err := d.Ask("ops", kind, "", nil)
	require.NoError(d.t, err)
	d.Balance()
}

func (d *desk) begin() *models.Call {
	call, err := d.BeginCall(d.Step, lease)
	require.NoError(d.t, err)
	d.Balance()
	return call
}

func (d *desk) end(call *models.Call, outcome models.Outcome) {
	d.EndCall(call, outcome)
	d.Balance()
}

// provision returns the call, or nil if none was needed.
func (d *desk) provision(outcome models.Outcome) *models.Call {
	call := d.begin()
	if call != nil {
		d.end(call, outcome)
	}
	return call
}

// report returns the statement, or nil if none was due.
func (d *desk) report(reply models.Reply) *models.Statement {
	statement, err := d.BeginReport(d.Progress().Report, lease)
	require.NoError(d.t, err)
	if statement != nil {
		d.EndReport(statement, reply)
	}
	d.Balance()
	return statement
}

func (d *desk) answerTo(receipt models.Receipt) models.Answer {
	defer d.Balance()
	return d.StopWaiting(d.Operation(receipt.OperationID)).Answer
}
