package models

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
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
	Failure string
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

	until, err := l.takeLease(&l.CallLease, lease)
	if err != nil {
		return nil, err
	}
	op.Attempts++
	call := &Call{Operation: *op, Target: l.Plan, Completed: l.Plan, Lease: until}
	switch op.Kind {
	case Activate:
		call.Completed = Plan{}
	case Modify:
		call.Target = *op.Plan
	}
	return call, nil
}

// verdictWithoutCall judges op again now that its turn has come: those before it may have been refused.
func (l *Ledger) verdictWithoutCall(op *Operation) *Verdict {
	switch to, allowed := transitions[l.Settled][op.Kind]; {
	case op.Verdict != nil:
		return op.Verdict
	case !allowed:
		return &Verdict{Actor: ActorBridge, Refusal: &Refusal{Reason: fmt.Sprintf("the subscription is still %s", l.Settled)}}
	case op.Kind == Modify && op.Plan.Equal(l.Plan) && !l.PlanInDoubt, op.Kind != Modify && to == l.Settled:
		return &Verdict{Actor: ActorBridge}
	}
	return nil
}

// EndCall records what came of a call. The ledger must hold the call's operation.
func (l *Ledger) EndCall(call *Call, outcome Outcome) {
	if !releaseLease(&l.CallLease, call.Lease) {
		return // A later call has taken over, and its outcome is the one that counts.
	}
	op, verdict := l.Operation(call.Operation.ID), outcome.Verdict
	if verdict != nil && verdict.Refusal != nil && op.Kind == Cease {
		outcome.Failure, verdict = "the backend answered 422, but a cease cannot be refused: "+verdict.Refusal.Reason, nil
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
		op.Failure = Excerpt(outcome.Failure)
		l.record(ActorBackend, EventFailed, op, fmt.Sprintf("Try %d to %s failed: %s", op.Attempts, op.Kind, op.Failure))
	default:
		op.State, op.Failure = Deferred, ""
		l.record(ActorBackend, EventDeferred, op, fmt.Sprintf("The %s will be completed later", op.Kind.noun()))
	}
}

func (l *Ledger) settle(op *Operation, verdict Verdict) {
	if verdict.Refusal != nil {
		l.refuse(op, verdict)
		return
	}
	l.adopt(op, verdict.Attributes)
	if to, allowed := transitions[l.Settled][op.Kind]; allowed {
		l.Settled = to
	}
	if op.Kind == Modify || op.Kind == Cease {
		l.Report.Reason, l.RefusedChange = "", ""
	}
	if verdict.Actor != ActorBridge {
		// Things have moved on at the backend, and GPM is about to hear so.
		l.Attention.Notice, l.Attention.Difference = "", ""
	}
	// GPM reads 200 as ACTIVE or CEASED, and expects no report after it.
	if l.gpmIsWaiting(op) && !l.Report.owed() && l.status(l.Open[1:]) == statusMeantBy200(op.Kind) {
		op.Answer = AnswerDone
	}
	l.end(op, Done)

	message := fmt.Sprintf("Completed: %s", op.Kind)
	if op.Kind == Activate && l.status(l.Open) == Modifying {
		// The trail passes through ACTIVE even when a change is already waiting.
		l.recordAs(Active, verdict.Actor, EventDone, op, message)
		l.record(ActorBridge, EventNextInTurn, l.head(), "The waiting change has its turn")
		return
	}
	l.record(verdict.Actor, EventDone, op, message)
}

// adopt takes over what the backend has completed.
func (l *Ledger) adopt(op *Operation, attributes map[string]string) {
	if op.Kind == Modify {
		l.Plan, l.PlanInDoubt = *op.Plan, false
	}
	if len(attributes) > 0 {
		l.Attributes = maps.Clone(l.Attributes)
		maps.Copy(l.Attributes, attributes)
	}
}

func (l *Ledger) refuse(op *Operation, verdict Verdict) {
	op.Refusal = verdict.Refusal.tidy()
	if op.Kind == Modify {
		// A person who rejects a failing change cannot know whether one of its tries got through.
		l.RefusedChange, l.PlanInDoubt = op.Refusal.Reason, l.PlanInDoubt || op.Verdict != nil && op.Failure != ""
	}
	op.Verdict, op.Failure = nil, ""
	if l.gpmIsWaiting(op) {
		op.Answer = AnswerRefused
	}
	message := fmt.Sprintf("Refused to %s: %s", op.Kind, op.Refusal.Reason)

	switch {
	case l.Status == Ceasing || op.Answer == AnswerRefused && op.Kind == Modify:
		l.end(op, Refused)
	case op.Kind == Activate:
		l.Settled, l.Report.Reason = Ceased, op.Refusal.Reason
		l.end(op, Refused)
		waiting := slices.Clone(l.Open)
		for _, change := range waiting {
			l.end(change, Overtaken)
		}
		l.record(verdict.Actor, EventRefused, op, message)
		for _, change := range waiting {
			l.record(ActorBridge, EventOvertaken, change, "The change was dropped, because the start was refused")
		}
		return
	case op.Kind == Modify:
		// GPM has no failed state, and ACTIVE would tell it to bill for the change.
		op.State, op.Answer = Blocked, AnswerAccepted
	default:
		// The vendor's own operation: GPM never heard of it, and need not.
		op.Answer, l.Attention.Notice = AnswerRefused, cmp.Or(l.Attention.Notice, Excerpt(message))
		l.end(op, Refused)
	}
	l.record(verdict.Actor, EventRefused, op, message)
}

// gpmIsWaiting also goes by the clock, because the handler may have died before its deadline.
func (l *Ledger) gpmIsWaiting(op *Operation) bool {
	return op.Answer == AnswerUndecided && l.Now.Before(op.AnswerBy)
}
