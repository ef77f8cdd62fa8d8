package models

import (
	"fmt"
	"time"
)

// Attention says why a subscription needs a person. It does while Since is set.
type Attention struct {
	Reason string
	Since  *time.Time
	// Overdue means the oldest unfinished work has taken too long.
	Overdue bool
	// Notice is an operation of the vendor's that was refused, and Difference what
	// reconciliation found. No unfinished work stands behind either.
	Notice     string
	Difference string
}

// FlagOverdue raises attention if some work has been unfinished for longer than patience.
func (l *Ledger) FlagOverdue(patience time.Duration) {
	if l.WaitingSince != nil && l.Now.Sub(*l.WaitingSince) >= patience {
		l.Attention.Overdue = true
	}
}

func (l *Ledger) trackWaiting() {
	since := l.Report.OwedSince
	if op := l.head(); op != nil && (since == nil || op.AcceptedAt.Before(*since)) {
		since = &op.AcceptedAt
	}
	if since == nil || l.WaitingSince == nil || !since.Equal(*l.WaitingSince) {
		l.Attention.Overdue, l.WaitingSince = false, since
	}
}

func (l *Ledger) updateAttention() {
	l.Attention.Reason = l.cause()
	switch needed := l.Attention.Reason != ""; {
	case needed && l.Attention.Since == nil:
		l.Attention.Since = new(l.Now)
		l.record(ActorBridge, EventAttention, nil, "Needs attention. "+l.Attention.Reason)
	case !needed && l.Attention.Since != nil:
		l.Attention.Since = nil
		l.record(ActorBridge, EventAttention, nil, "No longer needs attention")
	}
}

// cause gives the most pressing reason for attention, in plain words.
func (l *Ledger) cause() string {
	op := l.head()
	switch {
	case op != nil && op.State == Blocked:
		return "The change was refused after GPM had accepted it: " + op.Refusal.Reason
	case l.Report.parked():
		return fmt.Sprintf("GPM rejected the report %d times, so it waits for a retry: %s", maxRejections, l.Report.Failure)
	case l.Report.Forbidden:
		return "GPM does not allow the report: " + l.Report.Failure
	case l.Attention.Overdue:
		return l.Holdup()
	case l.Attention.Notice != "":
		return l.Attention.Notice
	}
	return l.Attention.Difference
}

// Holdup says what the unfinished work is waiting for, or nothing if there is none.
func (s *Subscription) Holdup() string {
	const idle = "check that Temporal and a worker are running"
	var op *Operation
	if len(s.Open) > 0 {
		op = s.Open[0]
	}
	switch {
	case op == nil && !s.Report.owed():
		return ""
	case op == nil && s.Report.Failure != "":
		return fmt.Sprintf("GPM has not taken the report of %s: %s", s.Status, s.Report.Failure)
	case op == nil:
		return fmt.Sprintf("The report of %s has not been sent yet: %s", s.Status, idle)
	case op.Verdict != nil:
		return fmt.Sprintf("The outcome of the %s is known but not yet recorded: %s", op.Kind.noun(), idle)
	case op.State == Held:
		return fmt.Sprintf("The %s waits for approval", op.Kind.noun())
	case op.State == Deferred:
		return fmt.Sprintf("The %s waits to be completed or rejected", op.Kind.noun())
	case op.State == Blocked:
		return "The change was refused: " + op.Refusal.Reason
	case op.Failure != "":
		return fmt.Sprintf("The %s keeps failing: %s", op.Kind.noun(), op.Failure)
	}
	return fmt.Sprintf("The backend has not answered the %s yet: %s", op.Kind.noun(), idle)
}
