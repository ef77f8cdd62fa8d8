package models

import (
	"fmt"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
)

// Attention says why a subscription needs a person. It does while Since is set.
type Attention struct {
	Reason string
	Since  *time.Time
	// Overdue means the oldest unfinished work has taken too long.
	Overdue bool
	// Notice is something to know of, such as an operation of the vendor's that was refused, and Difference what
	// reconciliation found. No unfinished work stands behind either.
	Notice     string
	Difference string
	// Shown is the status that reconciliation found at GPM, if a plain report must not overwrite it.
	Shown Status
	// Stall is why Temporal is not getting on with the unfinished work, such as an operator's pause there.
	Stall string
	// Doubt is why unfinished work that a restore brought back is held until a person decides.
	Doubt string
}

// FlagOverdue raises attention if some work has been unfinished for longer than patience.
func (l *Ledger) FlagOverdue(patience time.Duration) {
	if l.WaitingSince != nil && l.Now.Sub(*l.WaitingSince) >= patience {
		l.Attention.Overdue = true
	}
}

func (l *Ledger) trackWaiting() {
	since := l.Report.OwedSince
	for _, op := range l.Open {
		if since == nil || op.AcceptedAt.Before(*since) {
			since = &op.AcceptedAt
		}
	}
	if since == nil {
		l.Attention.Stall, l.Attention.Doubt = "", ""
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
	blocked := slices.IndexFunc(l.Open, func(op *Operation) bool { return op.State == Blocked })
	switch {
	case l.Attention.Doubt != "":
		return l.Attention.Doubt
	case l.Attention.Stall != "":
		return l.Attention.Stall
	case l.endedAtGPM() && l.WaitingSince != nil:
		return l.endedAtGPMCause()
	case blocked == 0, blocked > 0 && l.Open[0].Failure == "":
		return "The change was refused after GPM had accepted it: " + l.Open[blocked].Refusal.Reason
	case l.Report.parked():
		return fmt.Sprintf("GPM rejected the report %d times, so it waits for a retry: %s", maxRejections, l.Report.Failure)
	case l.Report.Forbidden:
		return "GPM does not allow the report: " + l.Report.Failure
	case l.Attention.Overdue, blocked > 0:
		return l.Holdup()
	case l.Attention.Notice != "":
		return l.Attention.Notice
	}
	return l.Attention.Difference
}

// Holdup says what the unfinished work is waiting for, or nothing if there is none.
func (s *Subscription) Holdup() string {
	const idle = "check that Temporal and a worker are running"
	op := s.head()
	switch {
	case op == nil && !s.Report.owed():
		return ""
	case s.Attention.Doubt != "":
		return s.Attention.Doubt
	case s.Attention.Stall != "":
		return s.Attention.Stall
	case op == nil && s.endedAtGPM():
		return s.endedAtGPMCause()
	case op == nil && s.Report.Failure != "":
		return fmt.Sprintf("GPM has not taken the report of %s: %s", s.Status, s.Report.Failure)
	case op == nil && s.ReportSetback.State == setback.Held:
		return fmt.Sprintf("The report of %s waits for the end of an outage of GPM %s", s.Status, s.Location)
	case op == nil:
		return fmt.Sprintf("The report of %s has not been sent yet: %s", s.Status, idle)
	case op.decided():
		return fmt.Sprintf("The outcome of the %s is known but not yet recorded: %s", op.Kind.noun(), idle)
	case op.State == Held:
		return fmt.Sprintf("The %s waits for approval", op.Kind.noun())
	case op.State == Deferred:
		return fmt.Sprintf("The %s waits to be completed or rejected", op.Kind.noun())
	case op.State == Blocked:
		return "The change was refused: " + op.Refusal.Reason
	case op.Failure != "":
		return fmt.Sprintf("The %s keeps failing: %s", op.Kind.noun(), op.Failure)
	case s.CallSetback.State == setback.Held:
		return fmt.Sprintf("The %s waits for the end of an outage of the backend", op.Kind.noun())
	case s.Delegated == op.ID:
		return fmt.Sprintf("The %s waits for the vendor's workflow operation/%s", op.Kind.noun(), op.ID)
	case s.Delegated != "":
		return fmt.Sprintf("The %s waits for the vendor's workflow operation/%s to close", op.Kind.noun(), s.Delegated)
	}
	return fmt.Sprintf("The backend has not answered the %s yet: %s", op.Kind.noun(), idle)
}
