package models

import "fmt"

// Approve lets a held operation go to the backend.
func (l *Ledger) Approve(actor string, op *Operation) error {
	switch {
	case op.ApprovedAt != nil:
		return nil
	case op.State != Held || op.Verdict != nil:
		return conflictf("the operation is not waiting for approval: it is %s", op.standing())
	}
	op.State, op.ApprovedAt, l.Attention.Doubt = Pending, new(l.Now), ""
	l.record(actor, EventApproved, op, fmt.Sprintf("Approved the %s", op.Kind.noun()))
	return nil
}

// Complete notes that an operation has been carried out. The workflow settles it.
func (l *Ledger) Complete(actor string, op *Operation, attributes map[string]string) error {
	if op.standing() == Done {
		return nil
	}
	if err := l.mayComplete(op); err != nil {
		return err
	}
	l.decide(op, Verdict{Actor: actor, Attributes: attributes}, fmt.Sprintf("Said that the %s is complete", op.Kind.noun()))
	return nil
}

// Reject notes that an operation will not be carried out. The workflow settles it.
func (l *Ledger) Reject(actor string, op *Operation, refusal Refusal) error {
	if op.standing() == Refused {
		return nil
	}
	if err := l.mayReject(op); err != nil {
		return err
	}
	verdict := Verdict{Actor: actor, Refusal: refusal.tidy()}
	l.decide(op, verdict, fmt.Sprintf("Rejected the %s: %s", op.Kind.noun(), verdict.Refusal.Reason))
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
func (s *Subscription) CanApprove(op *Operation) bool { return op.standing() == Held }

// CanComplete tells whether [Ledger.Complete] would change anything.
func (s *Subscription) CanComplete(op *Operation) bool { return s.mayComplete(op) == nil }

// CanReject tells whether [Ledger.Reject] would change anything.
func (s *Subscription) CanReject(op *Operation) bool { return s.mayReject(op) == nil }

func (s *Subscription) mayComplete(op *Operation) error {
	if op.standing() == Held {
		return conflictf("the operation must be approved first")
	}
	return s.mayDecide(op)
}

func (s *Subscription) mayReject(op *Operation) error {
	if op.Kind == Cease {
		return conflictf("a cease cannot be refused")
	}
	return s.mayDecide(op)
}

func (s *Subscription) mayDecide(op *Operation) error {
	if standing := op.standing(); standing == Done || standing == Refused || standing == Overtaken {
		return conflictf("the operation has already ended: it is %s", standing)
	}
	for _, earlier := range s.Open {
		wentFirst := op.Passed && earlier.Kind != Modify
		if earlier.Version < op.Version && earlier.standing() != Done && !wentFirst {
			return conflictf("the operation waits its turn behind %s (%s)", earlier.ID, earlier.Kind)
		}
	}
	return nil
}

func (l *Ledger) decide(op *Operation, verdict Verdict, message string) {
	op.Verdict, l.Attention.Doubt = &verdict, ""
	l.nudge(op)
	l.record(verdict.Actor, EventDecided, op, message)
}

// standing is the state as the vendor sees it, for whom a verdict given is a verdict in force.
func (o *Operation) standing() State {
	switch {
	case o.Refusal != nil, o.Verdict != nil && o.Verdict.Refusal != nil:
		return Refused
	case o.Verdict != nil:
		return Done
	}
	return o.State
}
