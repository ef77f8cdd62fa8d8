package models

import (
	"fmt"
	"maps"
	"slices"
)

// CanResend tells whether [Ledger.Resend] would open an operation.
func (s *Subscription) CanResend() bool { return s.mayResend() == nil && !s.resending(Activate) }

func (s *Subscription) mayResend() error {
	switch {
	case s.Status == Activating:
		return conflictf("the start has not finished, so there is nothing to resend: retry it instead")
	case s.Status == Ceasing || s.Status == Ceased:
		return conflictf("cannot resend a subscription that is %s", s.Status)
	case s.endedAtGPM():
		return conflictf("GPM shows the subscription as %s, and a resend would bring it back", s.Attention.Shown)
	case s.Attention.Doubt != "":
		return conflictf("the work that a restore left in doubt must be decided first")
	}
	return nil
}

func (s *Subscription) resending(kind Kind) bool {
	return slices.ContainsFunc(s.Open, func(op *Operation) bool { return op.Resent && op.Kind == kind })
}

// Resend has a backend that lost its data activate the subscription again. The status stays as it is.
func (l *Ledger) Resend(actor string) error {
	if err := l.mayResend(); err != nil {
		return err
	}
	if l.resending(Activate) { // The backend may have lost that one too.
		l.head().State = Pending
		l.nudge(l.head())
		return nil
	}
	l.openFirst(Activate, actor)
	return nil
}

// openFirst puts a resent operation ahead of the open ones, which may be failing for want of it.
// They follow under later versions, and the backend is asked for each again.
func (l *Ledger) openFirst(kind Kind, actor string) {
	behind := slices.Clone(l.Open)
	l.promiseReports()
	resent := &Operation{Kind: kind, Resent: true, Reason: "resent", State: Pending, Answer: AnswerDone, AnswerBy: l.Now}
	l.open(resent, actor)
	l.Open = append([]*Operation{resent}, behind...)
	for _, op := range behind {
		l.Version++
		if op.Version, op.Passed = l.Version, true; op.State == Deferred {
			op.State = Pending
		}
	}
}

// settleResent looks at the status only now, since a call that was under way at the resend may have changed it.
func (l *Ledger) settleResent(op *Operation, verdict Verdict) {
	before := l.Attributes
	l.adopt(op, verdict.Attributes)
	l.end(op, Done)
	l.record(verdict.Actor, EventDone, op, fmt.Sprintf("Completed: %s (resent)", op.Kind))
	if l.Status == Ceasing {
		return
	}
	if !maps.Equal(before, l.Attributes) {
		l.oweReport()
	}
	if stop := map[Status]Kind{Suspended: Suspend, Paused: Pause}[l.Settled]; op.Kind == Activate && stop != "" && !l.resending(stop) {
		l.openFirst(stop, ActorBridge)
	}
}
