package models

import (
	"fmt"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
)

// Ask takes the vendor's own request to suspend, pause, resume or cease.
// It tells whether anything is left to happen.
func (l *Ledger) Ask(actor string, kind Kind, reason string, catalogue Catalogue) (underWay bool, err error) {
	needed, err := l.mayAsk(kind, catalogue)
	if needed {
		l.open(&Operation{Kind: kind, Reason: Excerpt(reason), State: Pending, Answer: AnswerAccepted, AnswerBy: l.Now}, actor)
	}
	return err == nil && lastOfKind(l.Open, kind) != nil, err
}

// CanAsk tells whether [Ledger.Ask] would open an operation.
func (s *Subscription) CanAsk(kind Kind, catalogue Catalogue) bool {
	needed, _ := s.mayAsk(kind, catalogue)
	return needed
}

func (s *Subscription) mayAsk(kind Kind, catalogue Catalogue) (needed bool, err error) {
	if kind == Activate || kind == Modify {
		return false, conflictf("only GPM can %s a subscription", kind)
	}
	needed, err = s.judge(kind)
	// By the plan in force, since a pause goes ahead of any change.
	if offer := s.Plan.OfferID; needed && kind == Pause && !catalogue.pausable(offer) {
		return false, conflictf("offer %s cannot be paused", offer)
	}
	return needed, err
}

// CanRetry tells whether there is anything for [Ledger.Retry] to try.
func (s *Subscription) CanRetry() bool { return s.mayRetry() == nil }

func (s *Subscription) mayRetry() error {
	switch op := s.head(); {
	case s.endedAtGPM():
		return conflictf("GPM shows the subscription as %s, and a retry could bring it back: cease it here instead", s.Attention.Shown)
	case op != nil && op.State != Held, op == nil && s.Report.owed(), s.Attention.Doubt != "":
		return nil
	case op == nil && s.Attention.Shown == unlisted:
		return conflictf("GPM does not list the subscription, and a report could bring it back: take it up with Global Payments")
	case op == nil && s.Attention.Difference != "":
		return nil
	}
	return conflictf("there is nothing to retry")
}

// Retry tries the stuck work now. After reconciliation found a difference, it reports the status again.
func (l *Ledger) Retry(actor string) error {
	if err := l.mayRetry(); err != nil {
		return err
	}
	op := l.head()
	if l.Attention.Doubt = ""; op != nil {
		op.State, op.Refusal = Pending, nil
		l.nudge(op)
		if op.NeedsApproval && op.ApprovedAt == nil && op.Verdict == nil {
			op.State = Held
		}
	}
	if l.Attention.Difference != "" && l.Status != Ceased {
		l.Report.Reason = l.RefusedChange
	}
	if l.Report.owed() || op == nil {
		l.Attention.Difference, l.Report.PausedUntil = "", nil
		l.ReportSetback.LetThrough()
		l.oweReport()
	}
	l.record(actor, EventRetried, op, "Asked to try again now")
	return nil
}

// Failing tells whether the work whose turn it is has failed, or is held by an outage. What waits for a decision is not failing.
func (s *Subscription) Failing() bool {
	if s.Attention.Doubt != "" {
		return false
	}
	if op := s.head(); op != nil {
		return op.State == Pending && (op.Failure != "" || s.CallSetback.State == setback.Held)
	}
	return s.Report.Failure != "" || s.ReportSetback.State == setback.Held
}

// CanDismiss tells whether there is anything for [Ledger.Dismiss] to give up.
func (s *Subscription) CanDismiss() bool {
	return s.canDismissDoubt() || len(s.Open) > 0 && s.Open[0].State == Blocked || s.reportIsHopeless() ||
		s.Attention.Notice != "" || s.Attention.Difference != ""
}

// reportIsHopeless tells whether the report owed needs attention because GPM may never take it.
func (s *Subscription) reportIsHopeless() bool {
	overdue := s.Attention.Overdue && len(s.Open) == 0 && s.Report.Failure != ""
	return s.Report.owed() && !s.Status.InProgress() && (s.Report.parked() || overdue || s.endedAtGPM())
}

// Dismiss gives up the work that a restore left in doubt, else a refused change, else a report that GPM will not take, else attention that has no work behind it.
func (l *Ledger) Dismiss(actor string) error {
	switch op := l.head(); {
	case !l.CanDismiss():
		return conflictf("there is no refused change, stuck report or attention to dismiss")
	case l.canDismissDoubt():
		l.dismissDoubt(actor)
	case op != nil && op.State == Blocked:
		l.end(op, Refused)
		l.Report.Reason = op.Refusal.Reason
		if l.PlanInDoubt {
			l.Attention.Notice = "The backend may have applied a change that was given up: check the plan there"
		}
		l.record(actor, EventDismissed, op, "Gave up the refused change")
	case l.reportIsHopeless():
		l.dropReport()
		l.record(actor, EventDismissed, nil, fmt.Sprintf("Gave up reporting %s", l.Status))
	default:
		l.Attention.Notice, l.Attention.Difference = "", ""
		l.record(actor, EventDismissed, nil, "Dismissed the attention")
	}
	return nil
}
