package models

import (
	"cmp"
	"fmt"
)

// Approve lets an operation that waits for approval go to the backend.
func (l *Ledger) Approve(actor string, op *Operation) error {
	switch {
	case op.ApprovedAt != nil:
		return nil
	case !op.in(awaitingApproval):
		return conflictf("the operation is not waiting for approval: it is %s", op.stateToVendor())
	}
	op.ApprovedAt = new(l.Now)
	l.enter(op, ready, nil)
	l.confirm(op)
	l.record(actor, EventApproved, op, fmt.Sprintf("Approved the %s", op.noun()))
	return nil
}

// Complete notes that an operation has been carried out. The workflow settles it.
func (l *Ledger) Complete(actor string, op *Operation, attributes map[string]string) error {
	if op.stateToVendor() == Done {
		return nil
	}
	if err := l.mayComplete(op); err != nil {
		return err
	}
	l.decide(op, Verdict{Actor: actor, Attributes: attributes}, fmt.Sprintf("Said that the %s is complete", op.noun()))
	return nil
}

// Reject notes that an operation will not be carried out. The workflow settles it.
func (l *Ledger) Reject(actor string, op *Operation, refusal Refusal) error {
	if op.stateToVendor() == Refused {
		return nil
	}
	if err := l.mayReject(op); err != nil {
		return err
	}
	refusal.Reason = cmp.Or(refusal.Reason, op.HeldRefusal)
	verdict := Verdict{Actor: actor, Refusal: refusal.tidy()}
	l.decide(op, verdict, fmt.Sprintf("Rejected the %s: %s", op.noun(), verdict.Refusal.Reason))
	return nil
}

// NoteProgress keeps the backend's word on how far an operation is. It is no event, so it may come as often as it likes.
func (l *Ledger) NoteProgress(op *Operation, message string) error {
	if op.ended() {
		return conflictf("the operation has already ended: it is %s", op.State)
	}
	op.Progress = l.quote(message)
	return nil
}

// CanApprove tells whether [Ledger.Approve] would change anything.
func (s *Subscription) CanApprove(op *Operation) bool { return op.in(awaitingApproval) }

// CanComplete tells whether [Ledger.Complete] would change anything.
func (s *Subscription) CanComplete(op *Operation) bool { return s.mayComplete(op) == nil }

// CanReject tells whether [Ledger.Reject] would change anything.
func (s *Subscription) CanReject(op *Operation) bool { return s.mayReject(op) == nil }

func (s *Subscription) mayComplete(op *Operation) error {
	if op.in(awaitingApproval) {
		return conflictf("the operation must be approved first")
	}
	return s.mayDecide(op)
}

func (s *Subscription) mayReject(op *Operation) error {
	if op.Kind == Cease && !op.Resent {
		return conflictf("a cease cannot be refused")
	}
	return s.mayDecide(op)
}

func (s *Subscription) mayDecide(op *Operation) error {
	if op.ended() || op.in(decided, blocked) {
		return conflictf("the operation has already ended: it is %s", op.stateToVendor())
	}
	for _, earlier := range s.Open {
		wentFirst := op.Passed && earlier.Kind != Modify
		if earlier.Version < op.Version && earlier.stateToVendor() != Done && !wentFirst {
			return conflictf("the operation waits its turn behind %s (%s)", earlier.ID, earlier.Kind)
		}
	}
	return nil
}

func (l *Ledger) decide(op *Operation, verdict Verdict, message string) {
	l.enter(op, decided, &verdict)
	if l.confirm(op); op == l.head() {
		l.expedite(PeerBackend)
	}
	l.record(verdict.Actor, EventDecided, op, message)
}

// stateToVendor is the state as the vendor sees it, for whom a result that was given is in force.
func (o *Operation) stateToVendor() State {
	switch {
	case o.Refusal != nil, o.Verdict != nil && o.Verdict.Refusal != nil:
		return Refused
	case o.Verdict != nil:
		return Done
	}
	return o.State
}
