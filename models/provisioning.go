package models

import (
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/models/internal/setback"
)

// A Call is the right to ask the backend, once, to carry out an operation.
type Call struct {
	Operation Operation
	// Target is the plan to end up with, and Completed the one that the backend last completed.
	Target, Completed Plan
	// Lease is when the call must have ended.
	Lease time.Time
}

// FailureUnrouted is the [Outcome.FailureKind] of work that the settings give to no backend.
const FailureUnrouted = "the settings give it to no backend"

// An Outcome is what came of a call: a result, a failure, or with neither "later".
type Outcome struct {
	Verdict *Verdict
	// HoldRefusal has a refusal of a start or a change wait for a person.
	HoldRefusal bool
	// Attributes are those that came with "later".
	Attributes map[string]string
	// Unread says why the result of work that was done cannot be read. With a Failure, another call may yet read it.
	Unread string
	// FailureKind sums Failure up without the backend's own words.
	Failure, FailureKind string
	// RetryAfter is the pause that the backend asked for, and Backoff the one that the caller would make anyway.
	RetryAfter, Backoff time.Duration
	// PeerWorkedAt is when the backend last answered any call, if the caller knows.
	PeerWorkedAt time.Time
	// CutOff means that the call was given up from this end, so the backend may still be at work on it.
	CutOff bool
	// StillOpen means that the call started the vendor's workflow, whose end is for [Ledger.EndDelegation].
	StillOpen bool
	// Lost means that Temporal does not have the vendor's workflow, so that it must be started again.
	Lost bool
}

// BeginCall prepares a call for a step. It returns nil when no call is needed:
// the step is out of date, could be settled without the backend, or must first see the vendor's workflow close.
func (l *Ledger) BeginCall(step Step, lease time.Duration) (*Call, error) {
	op := l.head()
	if op == nil || step != l.Step || step == (Step{}) || l.awaitsDelegation(op) {
		return nil, nil
	}
	if verdict := l.resultWithoutCall(op); verdict != nil {
		// What a call still under way comes to may change things, unless it is this operation's and said to be complete.
		if l.Now.Before(latest(l.CallLease)) && (op.Attempts == 0 || verdict.Refusal != nil) {
			return nil, ErrBusy
		}
		if l.settle(op, *verdict); verdict.Refusal != nil && op.Attempts > 0 && l.CallLease != nil { // Its call never came back.
			l.doubtRejection(op)
		}
		return nil, nil
	}

	until, err := l.takeLease(PeerBackend, lease)
	if err != nil {
		return nil, err
	}
	op.Attempts++
	call := op.Against(l.Plan)
	call.Lease = until
	return call, nil
}

// BeginDelegation is [Ledger.BeginCall] for a call that starts the vendor's own workflow.
func (l *Ledger) BeginDelegation(step Step, lease time.Duration) (*Call, error) {
	call, err := l.BeginCall(step, lease)
	if call != nil {
		l.Delegated = call.Operation.ID
	}
	return call, err
}

// awaitsDelegation is true while the vendor's workflow may be open, unless it is for op and op has been said to be complete.
func (s *Subscription) awaitsDelegation(op *Operation) bool {
	return s.Delegated != "" && (op.ID != s.Delegated || op.stateToVendor() != Done || op.Passed)
}

// Against is what the operation asks of a backend that has this plan in force.
func (o *Operation) Against(inForce Plan) *Call {
	call := &Call{Operation: *o, Target: inForce, Completed: inForce}
	switch o.Kind {
	case Activate:
		call.Completed = Plan{}
	case Modify:
		call.Target = *o.Plan
	}
	return call
}

// resultWithoutCall judges op again now that its turn has come: those before it may have been refused.
func (l *Ledger) resultWithoutCall(op *Operation) *Verdict {
	switch to, allowed := transitions[l.Settled][op.Kind]; {
	case op.needsNoCall():
		return op.Verdict
	case op.Resent && !op.isResentStart() && transitions[Active][op.Kind] != l.Settled: // Other work went ahead, and outdated it.
		return &Verdict{Actor: ActorBridge}
	case op.Resent:
		return nil
	case !allowed:
		return &Verdict{Actor: ActorBridge, Refusal: &Refusal{Reason: fmt.Sprintf("the subscription is still %s", l.Settled)}}
	case op.Kind == Modify && op.Plan.Equal(l.Plan) && !l.PlanInDoubt, op.Kind != Modify && to == l.Settled:
		return &Verdict{Actor: ActorBridge}
	}
	return nil
}

// EndCall records what came of a call. The ledger must hold the call's operation.
func (l *Ledger) EndCall(call *Call, outcome Outcome) {
	if !l.returnLease(PeerBackend, call.Lease, outcome.CutOff) {
		return // A later call has taken over, and its outcome is the one that counts.
	}
	op := l.Operation(call.Operation.ID)
	if outcome.StillOpen {
		return
	}
	if !outcome.CutOff {
		l.Delegated = ""
	}
	rejected := op.in(decided) && op.stateToVendor() == Refused
	if l.conclude(op, outcome, call.Operation.Version == op.Version); rejected && outcome.Verdict == nil {
		l.doubtRejection(op)
	}
}

// EndDelegation records how the vendor's workflow for the delegated operation ended. The ledger must hold that operation.
func (l *Ledger) EndDelegation(outcome Outcome) {
	op := l.Operation(l.Delegated)
	if l.Delegated = ""; !outcome.Lost {
		l.conclude(op, outcome, op == l.head())
	}
}

// conclude applies an outcome. current says that it is of the operation's present version, not of one from before other work went ahead.
func (l *Ledger) conclude(op *Operation, outcome Outcome, current bool) {
	if outcome.Unread != "" {
		outcome = l.withoutResult(op, outcome)
	}
	if op.stateToVendor() != Refused && op.EndedAt == nil {
		l.mergeAttributes(outcome.Attributes)
	}
	verdict := outcome.Verdict
	if current && op.Passed {
		l.endPassing(op, outcome)
	}
	if verdict != nil && verdict.Refusal != nil && op.Kind == Cease {
		outcome.FailureKind = "the backend refused, but a cease cannot be refused"
		outcome.Failure, verdict = outcome.FailureKind+": "+verdict.Refusal.Reason, nil
	}

	switch succeeded := verdict != nil && verdict.Refusal == nil; {
	case op.in(superseded) && succeeded:
		l.adopt(op, verdict.Attributes)
		l.record(ActorBackend, EventDone, op, fmt.Sprintf("The %s was completed after it had been superseded", op.noun()))
	case op.ended() || op.in(blocked, awaitingApproval):
	case op.stateToVendor() == Refused && succeeded:
		l.PlanInDoubt = l.PlanInDoubt || op.Kind == Modify
		l.settle(op, *op.Verdict)
		l.notify(waitCheckBackend, fmt.Sprintf("The backend completed the %s although it had been rejected: undo it there", op.noun()))
	case op.in(decided) && !succeeded:
		l.settle(op, *op.Verdict)
	case op.in(decided):
		l.adopt(op, verdict.Attributes)
		l.settle(op, *op.Verdict)
	case verdict != nil && !succeeded && outcome.HoldRefusal && !op.Resent && (op.Kind == Activate || op.Kind == Modify):
		l.holdRefusal(op, verdict.Refusal.tidy().Reason)
	case verdict != nil:
		l.settle(op, *verdict)
	case outcome.Failure != "":
		l.failCall(op, outcome)
	case !op.Passed:
		if l.enter(op, awaitingCompletion, nil); setback.Seldom(op.Attempts) {
			l.record(ActorBackend, EventDeferred, op, fmt.Sprintf("The %s will be completed later", op.noun()))
		}
	}
}

// holdRefusal leaves an operation as one that waits to be completed or rejected, so GPM hears nothing yet.
func (l *Ledger) holdRefusal(op *Operation, reason string) {
	if op.Passed {
		return // It is sent again under its new version anyway.
	}
	l.enter(op, awaitingCompletion, nil)
	op.HeldRefusal = l.quote(reason)
	l.record(ActorBackend, EventFailed, op, fmt.Sprintf("The backend refused the %s, which now waits for a person: %s", op.noun(), op.HeldRefusal))
}

// doubtRejection is for an operation that was rejected while a call for it was under way, which may have got through.
func (l *Ledger) doubtRejection(op *Operation) {
	l.PlanInDoubt = l.PlanInDoubt || op.Kind == Modify
	l.notify(waitCheckBackend, fmt.Sprintf("The %s was rejected while a call for it was under way: check that the backend has not carried it out", op.noun()))
}

// withoutResult takes work for done though its attributes are missing. It waits for them only while that holds nothing up.
func (l *Ledger) withoutResult(op *Operation, outcome Outcome) Outcome {
	if outcome.Failure != "" && len(l.Open) == 1 && op == l.head() && op.Kind != Cease {
		return outcome
	}
	if op.Kind != Cease {
		l.notify(waitCheckBackend, fmt.Sprintf("The %s was done, but any attributes are missing, because %s", op.noun(), l.quote(outcome.Unread)))
	}
	return Outcome{Verdict: &Verdict{Actor: ActorBackend}}
}

// endPassing withdraws an earlier word that a change was complete, if the backend would not go back to it from the old plan.
func (l *Ledger) endPassing(op *Operation, outcome Outcome) {
	turnedDown := outcome.Failure != "" || outcome.Verdict != nil && outcome.Verdict.Refusal != nil
	if turnedDown && op.in(decided) && !op.needsNoCall() {
		l.mergeAttributes(op.Verdict.Attributes)
		l.enter(op, ready, nil)
	}
	op.Passed = false
}

func (l *Ledger) failCall(op *Operation, outcome Outcome) {
	lastCause, counted := op.Failure, &setback.Setback{}
	op.Failure = l.quote(outcome.Failure)
	if op == l.head() {
		counted = &l.CallSetback
		if l.pause(PeerBackend, outcome.RetryAfter); l.rivalOf(op) != nil {
			// The other's turn is a new task for the workflow, which would begin it with no pause.
			l.pause(PeerBackend, max(outcome.RetryAfter, outcome.Backoff))
		}
	}
	if counted.Fail(l.Now, outcome.PeerWorkedAt, op.Attempts, outcome.FailureKind, op.Failure, lastCause) && (l.rivalOf(op) == nil || setback.Seldom(op.Attempts)) {
		l.record(ActorBackend, EventFailed, op, failureMessage(op.Attempts, string(op.Kind), op.Failure, counted.Repeats))
	}
}
