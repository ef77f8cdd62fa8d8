package main

import (
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

var (
	first     = models.NewPlan("basic", models.Items{Outlets: []string{"A"}})
	second    = models.NewPlan("basic", models.Items{Outlets: []string{"B"}})
	vetted    = models.NewPlan("vetted", models.Items{})
	catalogue = models.Catalogue{"basic": {Pausable: true}, "vetted": {Approval: true}, "trial": {Trial: &models.Trial{Length: farOff, Then: models.Cease}}}
)

var waiting = map[time.Duration]string{0: "", pause: ", and waits"}

func startMoves() (all []*move) {
	for _, start := range []struct {
		name       string
		plan       models.Plan
		wait       time.Duration
		byWorkflow bool
	}{
		{"GPM starts a subscription", first, 0, false},
		{"GPM starts a subscription, and waits", first, pause, false},
		{"GPM starts a subscription that needs approval", vetted, 0, false},
		{"GPM starts a trial", models.NewPlan("trial", models.Items{}), 0, false},
		{"GPM starts a subscription, whose backend is a workflow", first, 0, true},
	} {
		all = append(all, &move{name: start.name, begins: true, do: func(w *world) {
			var receipt models.Receipt
			w.Ledger, receipt, _ = models.Start(models.Order{Location: "cz", Plan: start.plan}, request(start.wait), time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC))
			w.gpm, w.backend.ByWorkflow = marketplace{Status: models.Activating, Before: models.Ceased, Ordered: start.plan, Modified: w.Now}, start.byWorkflow
			w.hear(models.Activate, receipt)
		}})
	}
	return all
}

func request(wait time.Duration) models.Request {
	return models.Request{SyncWait: wait, Catalogue: catalogue}
}

var answerGPM = &move{name: "GPM gets its answer", enabled: func(w *world) bool { return w.gpm.Waits }, do: func(w *world) {
	w.hear(w.gpm.Last.Kind, w.StopWaiting(w.Operation(w.gpm.Last.OperationID)))
}}

func gpmMoves() []*move {
	// GPM has one order out at a time.
	mayOrder := func(w *world) bool { return !w.gpm.Waits && w.gpm.Status != models.Ceased }
	mayChange := func(w *world) bool { return mayOrder(w) && w.gpm.Status != models.Ceasing }
	all := []*move{
		answerGPM,
		{name: "the answer to GPM is lost", cost: fault, enabled: answerGPM.enabled, do: func(w *world) {
			w.StopWaiting(w.Operation(w.gpm.Last.OperationID))
			w.gpm.Waits, w.gpm.OutOfTouch = false, true
		}},
		{name: "GPM repeats its last order", cost: order, enabled: func(w *world) bool { return !w.gpm.Waits && w.gpm.Last.Kind != "" }, do: func(w *world) {
			if last := w.gpm.Last; last == (sent{Kind: models.Cease}) {
				w.hear(last.Kind, w.Cease(request(0)))
			} else {
				w.hear(last.Kind, w.Repeat(w.Operation(last.OperationID), request(0)))
			}
		}},
		{name: "GPM orders a change that never arrives", cost: fault, enabled: func(w *world) bool { return mayChange(w) && w.gpm.Status != models.Activating }, do: func(w *world) {
			w.wait(aWhile)
			w.show(models.Modifying)
			w.gpm.Ordered, w.gpm.OutOfTouch, w.gpm.Last = vetted, true, sent{}
		}},
		{name: "GPM moves it to another offer on its own, and reconciliation sees that", cost: fault, enabled: func(w *world) bool {
			return mayChange(w) && w.WaitingSince == nil && !w.gpm.Status.InProgress() && w.Plan.OfferID != "vetted"
		}, do: func(w *world) {
			w.gpm.Ordered, w.gpm.Last = models.NewPlan("vetted", w.Plan.Items), sent{}
			w.Reconcile(models.Listing{Status: w.gpm.Status, OfferID: "vetted"})
		}},
		{name: "GPM ends it on its own, and reconciliation sees that", cost: fault, enabled: mayChange, do: func(w *world) {
			w.show(models.Ceased)
			w.gpm.Last, w.gpm.OutOfTouch = sent{}, true
			w.Reconcile(w.listing())
		}},
	}
	for _, wait := range []time.Duration{0, pause} {
		for i, plan := range []models.Plan{first, second, vetted} {
			name := []string{"the first plan", "the second plan", "a plan that needs approval"}[i]
			if i == 2 && wait > 0 { // It would not be kept waiting.
				continue
			}
			all = append(all, &move{name: fmt.Sprintf("GPM orders a change to %s%s", name, waiting[wait]), cost: order, enabled: mayChange, do: func(w *world) {
				receipt, err := w.Modify(plan, request(wait))
				if err == nil {
					w.gpm.Ordered = plan
					w.arrive(models.Modify, models.Modifying, receipt)
				}
			}})
		}
		all = append(all, &move{name: "GPM orders a cease" + waiting[wait], cost: order, enabled: mayOrder, do: func(w *world) {
			w.arrive(models.Cease, models.Ceasing, w.Cease(request(wait)))
		}})
	}
	return all
}

// arrive is a new order that has arrived.
func (w *world) arrive(kind models.Kind, shown models.Status, receipt models.Receipt) {
	if receipt.OperationID != "" && w.Operation(receipt.OperationID).Kind == kind {
		*w.note(receipt.OperationID) = note{Applied: w.note(receipt.OperationID).Applied, Refused: w.note(receipt.OperationID).Refused} // It is wanted now.
	}
	w.gpm.Before = w.gpm.Status
	w.show(shown)
	w.hear(kind, receipt)
}

func (w *world) hear(kind models.Kind, receipt models.Receipt) {
	g := &w.gpm
	g.Last, g.Waits = sent{kind, receipt.OperationID}, receipt.Answer == models.AnswerUndecided
	switch receipt.Answer {
	case models.AnswerDone:
		told := models.Active
		if kind == models.Cease {
			told = models.Ceased
		}
		w.checkTold(told, false)
		w.show(told)
	case models.AnswerAccepted:
		// The worst that GPM may make of a 201 is to wait for a report.
		w.show(map[models.Kind]models.Status{models.Activate: models.Activating, models.Modify: models.Modifying, models.Cease: models.Ceasing}[kind])
	case models.AnswerRefused:
		if g.Status.InProgress() {
			g.Ordered = w.Target()
			w.show(g.Before)
		}
	}
}

var (
	beginReport = &move{name: "a report is begun", enabled: attemptDue(models.PeerGPM), do: func(w *world) {
		if statement, _ := w.BeginReport(w.Progress().Report, lease); statement != nil {
			w.checkReport(statement)
			w.statement = statement
		}
	}}
	acceptReport = reply("GPM accepts the report", free, true, models.Reply{})
)

func reportMoves() []*move {
	rejections := reply("GPM rejects the report five times", fault, false, models.Reply{Failure: "400", Rejected: true})
	rejectOnce := rejections.do
	rejections.do = func(w *world) {
		for rejectOnce(w); w.Report.Rejections > 0 && beginReport.enabled(w); rejectOnce(w) {
			if beginReport.do(w); w.statement == nil {
				return
			}
		}
	}
	return []*move{
		beginReport, acceptReport, rejections,
		reply("GPM accepts the report, but its answer is lost", fault, true, models.Reply{Failure: "timeout"}),
		reply("GPM asks for a pause", fault, false, models.Reply{Failure: "429", RetryAfter: pause}),
		reply("GPM forbids the report", fault, false, models.Reply{Failure: "403", Forbidden: true}),
	}
}

func reply(name string, c cost, arrives bool, answer models.Reply) *move {
	return &move{name: name, cost: c, enabled: func(w *world) bool { return w.statement != nil }, do: func(w *world) {
		if arrives {
			w.show(w.statement.Status)
			w.gpm.Before = w.gpm.Status
		}
		w.EndReport(w.statement, answer)
		w.statement = nil
	}}
}
