package models_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

func TestSuccessAfterARejectionNeedsAttention(t *testing.T) {
	d := newDesk(t, models.Request{})
	call := d.begin()
	require.NoError(t, d.Reject("ops", d.Open[0], models.Refusal{}))
	d.Balance()
	_, err := d.BeginCall(d.Step, lease)
	require.ErrorIs(t, err, models.ErrBusy)

	d.end(call, done())
	assert.Equal(t, models.Ceased, d.Status)
	assert.Contains(t, d.Attention.Reason, "although it had been rejected")
}

func TestLateSuccessOfAnOvertakenChangeDoesNotUndoTheNewerOne(t *testing.T) {
	d := deskIn(t, models.Active)
	d.modify("B")
	d.provision(models.Outcome{Failure: "500"})
	late := d.begin()
	d.modify("C")
	require.NoError(t, d.Complete("ops", d.Open[0], nil))
	d.Balance()
	_, err := d.BeginCall(d.Step, lease)
	require.ErrorIs(t, err, models.ErrBusy)

	d.end(late, done())
	assert.Nil(t, d.begin())
	assert.Equal(t, planFor("C"), d.Plan)
}

func TestRetryOfARejectedChangeStillNeedsItsApproval(t *testing.T) {
	d := deskIn(t, models.Active)
	d.request.Catalogue = models.Catalogue{"offer": {Approval: true}}
	d.modify("B")
	require.NoError(t, d.Reject("ops", d.Open[0], models.Refusal{}))
	d.Balance()
	d.begin()
	require.NoError(t, d.Retry("ops"))
	assert.Equal(t, models.Held, d.Open[0].State)
}

func TestOperationThatARefusalMadeImpossibleIsNotCalledDone(t *testing.T) {
	d := deskIn(t, models.Suspended)
	d.ask(models.Resume)
	d.ask(models.Pause)
	pause := d.Open[1]
	d.provision(refused("Unpaid."))
	assert.Nil(t, d.begin())
	assert.Equal(t, models.Refused, pause.State)
	assert.Contains(t, d.Attention.Reason, "Unpaid.")
}

func TestReasonOfADismissedChangeDoesNotGoWithACease(t *testing.T) {
	d := deskIn(t, models.Modifying)
	d.provision(refused("Too many."))
	require.NoError(t, d.Dismiss("ops"))
	d.ask(models.Cease)
	d.provision(done())
	assert.Empty(t, d.report(models.Reply{}).Attributes)
}

func TestRefusedChangeThatGPMStillShowsIsNotReportedAsDone(t *testing.T) {
	d := deskIn(t, models.Active)
	d.request = waiting
	change := d.modify("B")
	d.provision(refused("Too many."))
	d.answerTo(change)
	d.Reconcile(models.Listing{Status: models.Modifying})
	assert.Nil(t, d.report(models.Reply{}))
	assert.Contains(t, d.Attention.Reason, "Too many.")

	require.NoError(t, d.Retry("ops"))
	assert.Equal(t, "Too many.", d.report(models.Reply{}).Attributes["reason"])
}

func TestDifferenceClearsWhenAnOperatorActsOnIt(t *testing.T) {
	d := deskIn(t, models.Active)
	d.Reconcile(models.Listing{Status: models.Ceased})
	d.ask(models.Cease)
	d.provision(done())
	assert.Nil(t, d.Attention.Since)
}

func TestOnlyAnOperatorCutsGPMsPauseShort(t *testing.T) {
	d := newDesk(t, models.Request{})
	d.provision(done())
	d.report(models.Reply{Failure: "429", RetryAfter: time.Minute})
	d.modify("A")
	_, err := d.BeginReport(d.Progress().Report, lease)
	require.ErrorAs(t, err, new(*models.TooEarlyError))
	require.NoError(t, d.Retry("ops"))
	assert.NotNil(t, d.report(models.Reply{}))
}

func TestChangeBehindARefusedStartEndsInTheTrail(t *testing.T) {
	d := newDesk(t, models.Request{})
	change := d.modify("B")
	d.provision(refused("No."))
	assert.Equal(t, change.OperationID, d.Events[len(d.Events)-1].OperationID)
	assert.Equal(t, models.Ceased, d.report(models.Reply{}).Status)
}
