package models

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/models/internal/setback"
)

// A Ledger is one subscription as one transaction sees and changes it.
type Ledger struct {
	*Subscription
	// Operations holds the open operations and any that the rule was given, opened or ended.
	Operations []*Operation
	// Events are the additions to the trail.
	Events []Event
	Now    time.Time
}

// NewLedger begins a transaction's view of a subscription.
func NewLedger(subscription *Subscription, now time.Time) *Ledger {
	return &Ledger{Subscription: subscription, Operations: slices.Clone(subscription.Open), Now: now}
}

// Operation finds one of the ledger's operations, or returns nil.
func (l *Ledger) Operation(id string) *Operation {
	for _, op := range l.Operations {
		if op.ID == id {
			return op
		}
	}
	return nil
}

// Balance brings all that is derived into line with what the rules changed.
// The store calls it before it saves.
func (l *Ledger) Balance() {
	l.goAheadOfChanges()
	l.takeTurns()
	l.supersedeStuckChanges()
	l.explainQuarantine()
	l.tidySchedule()
	l.forgetOtherOffer()
	l.chooseStep()
	if l.dueReport() == 0 {
		l.ReportSetback = setback.Setback{}
	}
	l.trackWaiting()
	l.updateAttention()
}

func (l *Ledger) chooseStep() {
	var step Step
	op := l.turn()
	if op.in(ready, decided) && l.Attention.Unreadable == "" {
		step = Step{OperationID: op.ID, Kind: op.Kind, Version: op.Version, Nudges: op.Nudges}
	}
	// Two that take turns share one back-off.
	last := l.Operation(l.Step.OperationID)
	takingTurns := step != Step{} && op.Attempts > 0 && last.in(ready) && last.Failure != ""
	if step == (Step{}) || l.Step != (Step{}) && step.OperationID != l.Step.OperationID && !takingTurns {
		l.CallSetback, l.CallPausedUntil = setback.Setback{}, nil
	}
	if l.Step = step; step == (Step{}) || l.CallSetback.State == setback.CircuitOpen {
		l.promiseReports() // Nothing will finish soon, so GPM need not be kept waiting.
	}
}

// open adds an operation with the next version.
func (l *Ledger) open(op *Operation, actor string) {
	l.Version++
	op.ID, op.SubscriptionID, op.Version, op.AcceptedAt = uuid.NewString(), l.ID, l.Version, l.Now
	l.Operations = append(l.Operations, op)
	l.Open = append(l.Open, op)

	message := fmt.Sprintf("Accepted: %s", op.Kind)
	if op.Reason != "" {
		message += " (" + op.Reason + ")"
	}
	if op.in(awaitingApproval) {
		message += ", awaiting approval"
	}
	l.record(actor, EventAccepted, op, message)
	if op.Kind == Cease {
		l.Attention.Shown = ""
		l.supersedeAllBefore(op)
		l.release(l.Open...)
	}
}

// end closes an operation. Unless GPM's own answer told it the outcome, a report is now owed.
func (l *Ledger) end(op *Operation, as phase) {
	l.enter(op, as, nil)
	if op.Answer == AnswerUndecided {
		op.Answer = AnswerAccepted
	}
	if op.Answer == AnswerAccepted {
		l.oweReport()
	}
	if l.Report.owed() {
		l.Report.OperationID, l.Report.Trace = op.ID, op.Trace
	}
	if op.Answer != AnswerDone && l.Now.Before(op.AnswerBy) && op.AnswerBy.After(latest(l.Report.HeldUntil)) {
		// GPM would wait for another report after a 201 that came second, and would take one ahead of a 422 to confirm its change.
		l.Report.HeldUntil = new(op.AnswerBy)
	}
}

// promiseReports answers every waiting request with "accepted".
func (l *Ledger) promiseReports() {
	for _, op := range l.Open {
		if op.Answer == AnswerUndecided {
			op.Answer = AnswerAccepted
		}
	}
}

// record adds an event. It alone sets the status, so that no change of status can miss the trail.
func (l *Ledger) record(actor string, eventType EventType, op *Operation, message string) {
	l.recordAs(l.status(l.Open), actor, eventType, op, message)
}

func (l *Ledger) recordAs(status Status, actor string, eventType EventType, op *Operation, message string) {
	l.LastEvent++
	event := Event{SubscriptionID: l.ID, Sequence: l.LastEvent, At: l.Now, Actor: actor, Type: eventType, Message: Excerpt(message)}
	if op != nil {
		event.OperationID, event.RequestID = op.ID, op.RequestID
	}
	if status != l.Status {
		event.From, event.To, l.Status = l.Status, status, status
		if status != Activating {
			l.StatusSince = new(l.Now)
		}
		if status == Ceased {
			l.CeasedAt = new(l.Now)
		}
	}
	l.Events = append(l.Events, event)
}

// recordExchange adds an event for a call to or from GPM that has a RequestID of its own.
func (l *Ledger) recordExchange(eventType EventType, op *Operation, requestID, message string) {
	l.record(ActorGPM, eventType, op, message)
	l.Events[len(l.Events)-1].RequestID = requestID
}
