package models

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// maxRejections is how often a report that GPM calls invalid is tried before it waits for an operator.
const maxRejections = 5

// Report tracks the debt to GPM. There is at most one, and it is always for the newest settled status.
type Report struct {
	// Number grows each time that a report becomes owed.
	Number    int64
	OwedSince *time.Time
	// Reason goes to GPM as an attribute, after a refusal.
	Reason     string
	Attempts   int
	Rejections int
	Forbidden  bool
	Failure    string
	// The report waits while GPM has yet to get its 201 or 422, and for any pause that GPM asked for.
	HeldUntil, PausedUntil *time.Time
	// Lease is when the call to GPM that is under way must have ended.
	Lease *time.Time
	// Quarantined is the number of a report that a restore brought back, until a person has decided on it.
	Quarantined int64
	// OperationID and Trace are those of the operation whose end it reports, if there is one.
	OperationID, Trace string

	// Told is the status that GPM last accepted in a report.
	Told   Status
	ToldAt *time.Time
}

func (r Report) owed() bool    { return r.OwedSince != nil }
func (r Report) givenUp() bool { return r.owed() && r.Rejections >= maxRejections }

// dueReport is the number of the report to send now, or 0.
// While newer work is in progress an older status would mislead GPM, so none is due.
func (s *Subscription) dueReport() int64 {
	if !s.Report.owed() || s.Report.givenUp() || s.Status.InProgress() || s.endedAtGPM() || s.quarantined() || s.Attention.Unreadable != "" {
		return 0
	}
	return s.Report.Number
}

func (l *Ledger) oweReport() {
	l.Report.Number++
	l.Report.Attempts, l.Report.Rejections = 0, 0
	if !l.Report.owed() {
		l.Report.OwedSince = new(l.Now)
	}
	if l.Attention.Shown == Modifying && l.Status != Ceased {
		// Without a reason, GPM would take the report to confirm its change, and bill for it.
		l.Report.Reason = cmp.Or(l.RefusedChange, "The change did not reach the vendor, and has not been made.")
	}
}

func (l *Ledger) dropReport() {
	l.Report = Report{Number: l.Report.Number, HeldUntil: l.Report.HeldUntil, Lease: l.Report.Lease, Told: l.Report.Told, ToldAt: l.Report.ToldAt}
}

// A Statement is the right to tell GPM, once, how a subscription stands.
type Statement struct {
	Number     int64
	Status     Status
	Attributes map[string]string
	Attempt    int
	OwedSince  time.Time
	// Lease is when the call must have ended.
	Lease time.Time
}

// A Reply is what came of sending a statement. With no Failure, GPM accepted it.
type Reply struct {
	RequestID string
	// FailureKind sums Failure up without GPM's own words.
	Failure, FailureKind string
	// Rejected means GPM called the report invalid, and Forbidden that it denied the vendor's right to send it.
	Rejected, Forbidden bool
	// RetryAfter is the pause that GPM asked for.
	RetryAfter time.Duration
	// PeerWorkedAt is when GPM last answered any report, if the caller knows.
	PeerWorkedAt time.Time
	// CutOff means that the call was given up from this end, so it may still reach GPM.
	CutOff bool
}

// BeginReport prepares the report with this number, or returns nil if it is not the one due.
func (l *Ledger) BeginReport(number int64, lease time.Duration) (*Statement, error) {
	if number == 0 || number != l.dueReport() {
		return nil, nil
	}
	until, err := l.takeLease(PeerGPM, lease)
	if err != nil {
		return nil, err
	}
	l.Report.Attempts++
	attributes := maps.Clone(l.attributesForGPM())
	if l.Report.Reason != "" {
		attributes[reasonAttribute], l.Retracted = l.Report.Reason, asSet(append(slices.Clone(l.Retracted), reasonAttribute))
	}
	return &Statement{
		Number: number, Status: l.Status, Attributes: attributes,
		Attempt: l.Report.Attempts, OwedSince: *l.Report.OwedSince, Lease: until,
	}, nil
}

// WithdrawReport gives up a statement that went out of date before it was sent.
func (l *Ledger) WithdrawReport(statement *Statement) {
	l.returnLease(PeerGPM, statement.Lease, false)
}

// EndReport records GPM's reply.
func (l *Ledger) EndReport(statement *Statement, reply Reply) {
	current := l.returnLease(PeerGPM, statement.Lease, reply.CutOff) && statement.Number == l.Report.Number && l.Report.owed()
	if reply.Failure == "" {
		l.KnownToGPM, l.Report.Told, l.Report.ToldAt = true, statement.Status, new(l.Now)
		if current {
			if !l.endedAtGPM() { // That was found while the report was on its way, so only a new listing can take it back.
				l.Attention.Shown = ""
			}
			l.dropReport()
			l.noteRetracted(statement)
		}
		l.recordExchange(EventReported, nil, reply.RequestID, fmt.Sprintf("GPM accepted the report of %s", statement.Status))
		return
	}

	reply.Failure = l.quote(reply.Failure)
	l.pause(PeerGPM, reply.RetryAfter)
	if current {
		lastCause := l.Report.Failure
		l.Report.Failure, l.Report.Forbidden = reply.Failure, l.Report.Forbidden || reply.Forbidden
		if reply.Rejected {
			l.Report.Rejections++
		}
		if !l.ReportSetback.Fail(l.Now, reply.PeerWorkedAt, statement.Attempt, reply.FailureKind, l.Report.Failure, lastCause) {
			return
		}
	}
	l.recordExchange(EventReportFailed, nil, reply.RequestID,
		failureMessage(statement.Attempt, "report "+string(statement.Status), reply.Failure, l.ReportSetback.Repeats))
}
