package models

import (
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
)

// A Call is the right to ask the backend, once, to carry out an operation.
type Call struct {
	Operation Operation
	// Target is the plan to end up with, and Completed the one that the backend last completed.
	Target, Completed Plan
	// Lease is when the call must have ended.
	Lease time.Time
}

// An Outcome is what came of a call: a verdict, a failure, or with neither "later".
type Outcome struct {
	Verdict *Verdict
	// FailureKind sums Failure up without the backend's own words.
	Failure, FailureKind string
	// RetryAfter is the pause that the backend asked for.
	RetryAfter time.Duration
	// CutOff means that the call was given up from this end, so the backend may still be at work on it.
	CutOff bool
	// StillOpen means that the call started the vendor's workflow, whose end is for [Ledger.EndDelegation].
	StillOpen bool
}

// BeginCall prepares a call for a step. It returns nil when no call is needed:
// the step is out of date, or could be settled without the backend.
func (l *Ledger) BeginCall(step Step, lease time.Duration) (*Call, error) {
	op := l.head()
	if op == nil || step != l.Step {
		return nil, nil
	}
	if verdict := l.verdictWithoutCall(op); verdict != nil {
		// What a call still under way comes to may change things, unless it is this operation's and said to be complete.
		if isLeased(l.CallLease, l.Now) && (op.Attempts == 0 || verdict.Refusal != nil) {
			return nil, ErrBusy
		}
		l.settle(op, *verdict)
		return nil, nil
	}

	if err := l.tooEarly(l.CallPausedUntil); err != nil {
		return nil, err
	}
	until, err := l.takeLease(&l.CallLease, lease)
	if err != nil {
		return nil, err
	}
	op.Attempts++
	call := op.Against(l.Plan)
	call.Lease = until
	return call, nil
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

// verdictWithoutCall judges op again now that its turn has come: those before it may have been refused.
func (l *Ledger) verdictWithoutCall(op *Operation) *Verdict {
	switch to, allowed := transitions[l.Settled][op.Kind]; {
	case op.decided():
		return op.Verdict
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
	if !releaseLease(&l.CallLease, call.Lease, outcome.CutOff) {
		return // A later call has taken over, and its outcome is the one that counts.
	}
	op := l.Operation(call.Operation.ID)
	if outcome.StillOpen {
		return
	}
	if !outcome.CutOff {
		l.Delegated = ""
	}
	l.conclude(op, outcome, call.Operation.Version == op.Version)
}

// EndDelegation records how the vendor's workflow for the delegated operation ended. The ledger must hold that operation.
func (l *Ledger) EndDelegation(outcome Outcome) {
	op := l.Operation(l.Delegated)
	l.Delegated = ""
	l.conclude(op, outcome, op == l.head())
}

// conclude applies an outcome. current says that it is of the operation's present version, not of one from before it was passed.
func (l *Ledger) conclude(op *Operation, outcome Outcome, current bool) {
	verdict := outcome.Verdict
	if current && op.Passed {
		l.endPassing(op, outcome)
	}
	if verdict != nil && verdict.Refusal != nil && op.Kind == Cease {
		outcome.FailureKind = "the backend refused, but a cease cannot be refused"
		outcome.Failure, verdict = outcome.FailureKind+": "+verdict.Refusal.Reason, nil
	}

	switch completed := verdict != nil && verdict.Refusal == nil; {
	case op.State == Overtaken && completed:
		l.adopt(op, verdict.Attributes)
		l.record(ActorBackend, EventDone, op, fmt.Sprintf("The %s was completed after it had been overtaken", op.Kind.noun()))
	case op.ended() || op.State == Blocked:
	case op.standing() == Refused && completed:
		l.PlanInDoubt = l.PlanInDoubt || op.Kind == Modify
		l.settle(op, *op.Verdict)
		l.Attention.Notice = fmt.Sprintf("The backend completed the %s although it had been rejected: undo it there", op.Kind.noun())
	case op.Verdict != nil && !completed:
		l.settle(op, *op.Verdict)
	case op.Verdict != nil:
		l.adopt(op, verdict.Attributes)
		l.settle(op, *op.Verdict)
	case verdict != nil:
		l.settle(op, *verdict)
	case outcome.Failure != "":
		l.failCall(op, outcome)
	case !op.Passed:
		op.State, op.Failure = Deferred, ""
		l.record(ActorBackend, EventDeferred, op, fmt.Sprintf("The %s will be completed later", op.Kind.noun()))
	}
}

// endPassing withdraws an earlier word that a change was complete, if the backend would not go back to it from the old plan.
func (l *Ledger) endPassing(op *Operation, outcome Outcome) {
	turnedDown := outcome.Failure != "" || outcome.Verdict != nil && outcome.Verdict.Refusal != nil
	if turnedDown && op.Verdict != nil && !op.decided() {
		l.mergeAttributes(op.Verdict.Attributes)
		op.Verdict = nil
	}
	op.Passed = false
}

func (l *Ledger) failCall(op *Operation, outcome Outcome) {
	lastCause, counted := op.Failure, &setback.Setback{}
	op.Failure = l.quote(outcome.Failure)
	if op == l.head() {
		counted = &l.CallSetback
		if outcome.RetryAfter > 0 {
			l.CallPausedUntil = new(l.Now.Add(outcome.RetryAfter))
		}
	}
	if counted.Fail(l.Now, outcome.FailureKind, op.Failure, lastCause) {
		l.record(ActorBackend, EventFailed, op, failureMessage(op.Attempts, string(op.Kind), op.Failure, counted.Repeats))
	}
}
