package models

import (
	"fmt"
	"maps"
	"slices"
)

// settle ends an operation as its result says.
func (l *Ledger) settle(op *Operation, verdict Verdict) {
	if verdict.Refusal != nil {
		l.refuse(op, verdict)
		return
	}
	if op.Resent {
		l.settleResent(op, verdict)
		return
	}
	l.adopt(op, verdict.Attributes)
	if to, allowed := transitions[l.Settled][op.Kind]; allowed {
		l.Settled = to
	}
	if op.stopsOrResumes() {
		defer l.noteStop(op)
	}
	if op.Kind == Modify || op.Kind == Cease {
		l.Report.Reason, l.RefusedChange = "", ""
	}
	if verdict.Actor != ActorBridge {
		// Things have moved on at the backend, and GPM is about to hear so.
		if l.Attention.NoticeCode != waitCheckBackend || op.Kind == Cease {
			l.clearNotice()
		}
		if !l.endedAtGPM() {
			l.Attention.Difference = ""
		}
	}
	// GPM reads 200 as ACTIVE or CEASED, and expects no report after it.
	if l.gpmIsWaiting(op) && !l.Report.owed() && l.status(l.Open[1:]) == statusMeantBy200(op.Kind) {
		op.Answer = AnswerDone
	}
	l.end(op, completed)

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
		op.Replaced = new(l.Plan)
		l.Plan, l.PlanInDoubt = *op.Plan, false
	}
	l.mergeAttributes(attributes)
}

func (l *Ledger) mergeAttributes(attributes map[string]string) {
	if len(attributes) > 0 {
		merged := maps.Clone(l.Attributes)
		maps.Copy(merged, attributes)
		l.replaceAttributes(merged)
	}
}

func (l *Ledger) refuse(op *Operation, verdict Verdict) {
	op.Refusal = verdict.Refusal.tidy()
	if op.Kind == Modify {
		// A person who rejects a failing change cannot know whether one of its attempts got through.
		l.RefusedChange, l.PlanInDoubt = op.Refusal.Reason, l.PlanInDoubt || op.in(decided) && op.Failure != ""
	}
	if l.gpmIsWaiting(op) {
		op.Answer = AnswerRefused
	}
	message := fmt.Sprintf("Refused to %s: %s", op.Kind, op.Refusal.Reason)

	switch {
	case l.Status == Ceasing || op.Answer == AnswerRefused && op.Kind == Modify:
		l.end(op, refused)
	case op.Kind == Activate && !op.Resent:
		l.Settled, l.Report.Reason = Ceased, op.Refusal.Reason
		l.end(op, refused)
		waiting := slices.Clone(l.Open)
		for _, change := range waiting {
			l.end(change, superseded)
		}
		l.record(verdict.Actor, EventRefused, op, message)
		for _, change := range waiting {
			l.record(ActorBridge, EventOvertaken, change, "The change was dropped, because the start was refused")
		}
		return
	case op.Kind == Modify:
		// GPM has no failed state, and ACTIVE would tell it to bill for the change.
		l.enter(op, blocked, nil)
		op.Answer = AnswerAccepted
	default:
		// The vendor's own operation: GPM never heard of it, and need not.
		op.Answer = AnswerRefused
		l.notify(waitRefusedAction, message)
		l.end(op, refused)
	}
	l.record(verdict.Actor, EventRefused, op, message)
}

// gpmIsWaiting also goes by the clock, because the handler may have died before its deadline.
func (l *Ledger) gpmIsWaiting(op *Operation) bool {
	return op.Answer == AnswerUndecided && l.Now.Before(op.AnswerBy)
}
