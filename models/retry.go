package models

import "fmt"

// CanRetry tells whether there is anything for [Ledger.Retry] to try.
func (s *Subscription) CanRetry() bool { return s.mayRetry() == nil }

func (s *Subscription) mayRetry() error {
	switch {
	case s.endedAtGPM():
		return conflictf("GPM shows the subscription as %s, and a retry could bring it back: cease it here instead", s.Attention.Shown)
	case s.waitEndedBy("retry") != "":
		return nil
	case s.Attention.Shown == unlisted:
		return conflictf("GPM does not list the subscription, and a report could bring it back: take it up with Global Payments")
	}
	return conflictf("there is nothing to retry")
}

// Retry tries the stuck work now, also what a restore brought back. After reconciliation found a difference, it reports the status again.
func (l *Ledger) Retry(actor string) error {
	if err := l.mayRetry(); err != nil {
		return err
	}
	l.release(l.Open...)
	op := l.head()
	if op.in(awaitingCompletion, blocked) {
		l.enter(op, ready, nil)
		if op.NeedsApproval && op.ApprovedAt == nil { // It was rejected instead of approved.
			l.enter(op, awaitingApproval, nil)
		}
	}
	if op != nil {
		l.expedite(PeerBackend)
	}
	if l.Attention.Difference != "" && l.Status != Ceased {
		l.Report.Reason = l.RefusedChange
	}
	if l.Report.owed() || op == nil {
		l.Attention.Difference = ""
		l.oweReport()
		l.expedite(PeerGPM)
	}
	l.record(actor, EventRetried, op, "Asked to try again now")
	return nil
}

// CanDismiss tells whether there is anything for [Ledger.Dismiss] to give up.
func (s *Subscription) CanDismiss() bool { return s.waitEndedBy("dismiss") != "" }

// Dismiss gives up the work that a restore brought back, else a refused change, else a report that GPM will not accept,
// else attention that has no work behind it.
func (l *Ledger) Dismiss(actor string) error {
	switch l.waitEndedBy("dismiss") {
	case "":
		return conflictf("there is no refused change, stuck report or attention to dismiss")
	case waitRestored:
		l.dropQuarantined(actor)
	case waitRefusedChange:
		change := l.refusedChange()
		l.end(change, refused)
		l.Report.Reason = change.Refusal.Reason
		if l.PlanInDoubt {
			l.notify(waitNotice, "The backend may have applied a change that was given up: check the plan there")
		}
		l.record(actor, EventDismissed, change, "Gave up the refused change. GPM may keep the refused plan, and bill for it")
	case waitReportWithheld, waitReportRejected, waitReportOverdue:
		l.dropReport()
		l.record(actor, EventDismissed, nil, fmt.Sprintf("Gave up reporting %s", l.Status))
	default:
		l.clearNotice()
		l.Attention.Difference, l.Attention.OtherOffer = "", ""
		l.record(actor, EventDismissed, nil, "Dismissed the attention")
	}
	return nil
}
