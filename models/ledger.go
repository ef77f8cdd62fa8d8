package models

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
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
	l.passChanges()
	l.overtakeStuckChange()
	l.chooseStep()
	if l.dueReport() == 0 {
		l.ReportSetback = setback.Setback{}
	}
	l.trackWaiting()
	l.updateAttention()
}

func (l *Ledger) chooseStep() {
	var step Step
	if op := l.head(); op != nil && (op.waitsForOthers() || l.Attention.Doubt != "") {
		// Nothing will finish soon, so GPM need not be kept waiting.
		l.promiseReports()
	} else if op != nil {
		step = Step{OperationID: op.ID, Kind: op.Kind, Version: op.Version, Nudges: op.Nudges}
	}
	if l.Step != (Step{}) && step.OperationID != l.Step.OperationID {
		l.CallSetback, l.CallPausedUntil = setback.Setback{}, nil
	}
	if l.Step = step; l.CallSetback.State == setback.Held {
		l.promiseReports()
	}
}

// nudge has the workflow look at op again at once, whatever pause it is in.
func (l *Ledger) nudge(op *Operation) {
	if op.Nudges++; op == l.head() {
		l.CallPausedUntil = nil
		l.CallSetback.LetThrough()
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
	if op.State == Held {
		message += ", held for approval"
	}
	l.record(actor, EventAccepted, op, message)
	if op.Kind == Cease {
		l.Attention.Shown, l.Attention.Doubt = "", ""
		l.overtakeAllBefore(op)
	}
}

// end closes an operation. Unless GPM's own answer told it the outcome, a report is now owed.
func (l *Ledger) end(op *Operation, state State) {
	op.State, op.Verdict, op.EndedAt = state, nil, new(l.Now)
	l.Open = slices.DeleteFunc(l.Open, func(open *Operation) bool { return open == op })
	if op.Answer == AnswerUndecided {
		op.Answer = AnswerAccepted
	}
	if op.Answer != AnswerAccepted {
		return
	}
	l.oweReport()
	if l.Now.Before(op.AnswerBy) {
		// A 201 that reached GPM after the report would leave it waiting for another.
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

// takeLease claims the right to make the one call that may be under way.
func (l *Ledger) takeLease(lease **time.Time, length time.Duration) (time.Time, error) {
	if isLeased(*lease, l.Now) {
		return time.Time{}, ErrBusy
	}
	*lease = new(l.Now.Add(length).Truncate(time.Microsecond))
	return **lease, nil
}

func isLeased(lease *time.Time, now time.Time) bool { return lease != nil && now.Before(*lease) }

// releaseLease gives a lease back, and tells whether it was still the caller's.
// A call that was cut off may still be running at the other end, so it keeps its lease to the end.
func releaseLease(lease **time.Time, taken time.Time, cutOff bool) bool {
	if *lease == nil || !(*lease).Equal(taken) {
		return false
	}
	if !cutOff {
		*lease = nil
	}
	return true
}

// tooEarly is the error for work that must wait for one of these times, or nil.
func (l *Ledger) tooEarly(times ...*time.Time) error {
	for _, resume := range times {
		if resume != nil && l.Now.Before(*resume) {
			return &TooEarlyError{Wait: resume.Sub(l.Now)}
		}
	}
	return nil
}

// failureMessage is the trail's entry for a failed try.
func failureMessage(try int, work, cause string, repeats int) string {
	if repeats > 1 {
		return fmt.Sprintf("Try %d to %s failed, %d times in a row for the same cause: %s", try, work, repeats, cause)
	}
	return fmt.Sprintf("Try %d to %s failed: %s", try, work, cause)
}
