package models

import (
	"fmt"
	"maps"
	"slices"
)

// CanResend tells whether [Ledger.Resend] would open an operation.
func (s *Subscription) CanResend() bool { return s.mayResend() == nil && s.resent(s.toResend()) == nil }

func (s *Subscription) toResend() Kind {
	if s.Status == Ceased {
		return Cease
	}
	return Activate
}

func (s *Subscription) mayResend() error {
	switch {
	case s.Status == Activating:
		return conflictf("the start has not finished, so there is nothing to resend: retry it instead")
	case s.ErasedAt != nil:
		return conflictf("cannot resend a subscription that is erased")
	case s.Status == Ceasing:
		return conflictf("cannot resend a subscription that is %s", s.Status)
	case s.endedAtGPM():
		return conflictf("GPM shows the subscription as %s, and a resend would bring it back", s.Attention.Shown)
	case s.quarantined():
		return conflictf("the work that a restore brought back must be decided first")
	}
	return nil
}

func (s *Subscription) resent(kind Kind) *Operation {
	if i := slices.IndexFunc(s.Open, func(op *Operation) bool { return op.Resent && op.Kind == kind }); i >= 0 {
		return s.Open[i]
	}
	return nil
}

// Resend has a backend that lost its data activate the subscription again, or cease one that has ceased. The status stays as it is.
func (l *Ledger) Resend(actor string) error {
	if err := l.mayResend(); err != nil {
		return err
	}
	op := l.resent(l.toResend())
	if op == nil {
		l.openFirst(l.toResend(), actor)
		return nil
	}
	// The backend may have lost that one too.
	if op.in(awaitingCompletion) {
		l.enter(op, ready, nil)
	}
	l.expedite(PeerBackend)
	return nil
}

// openFirst puts a resent operation ahead of the open ones, which may be failing for want of it.
func (l *Ledger) openFirst(kind Kind, actor string) {
	resent := &Operation{Kind: kind, Resent: true, Reason: "resent", State: Pending, Answer: noReportFollows, AnswerBy: l.Now}
	l.open(resent, actor)
	l.goAhead(0, func(op *Operation) bool { return op == resent })
}

// settleResent looks at the status only now, since a call that was under way at the resend may have changed it.
func (l *Ledger) settleResent(op *Operation, verdict Verdict) {
	before := l.Attributes
	l.adopt(op, verdict.Attributes)
	l.end(op, completed)
	l.record(verdict.Actor, EventDone, op, fmt.Sprintf("Completed: %s (resent)", op.Kind))
	if l.Status == Ceasing || l.Status == Ceased {
		return
	}
	if !maps.Equal(before, l.Attributes) {
		l.oweReport()
	}
	if stop := map[Status]Kind{Suspended: Suspend, Paused: Pause}[l.Settled]; op.Kind == Activate && stop != "" && l.resent(stop) == nil {
		l.openFirst(stop, ActorBridge)
	}
}
