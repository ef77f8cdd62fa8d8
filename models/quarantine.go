package models

import (
	"fmt"
	"slices"
)

const uncheckedWork = "This work comes from a backup, and has not been checked against GPM: run gpmbridge recover again"

// Distrust quarantines the unfinished work that a backup brought back, since it may have been done, and even undone, since.
// The open operations take the next versions. What is scheduled waits too, since it may have been cancelled.
func (l *Ledger) Distrust() {
	for _, op := range l.Open {
		l.Version++
		op.Version = l.Version
	}
	l.quarantine()
	l.reschedule(func(each *Scheduled) { each.Quarantined = !each.At.IsZero() })
}

func (l *Ledger) quarantine() {
	for _, op := range l.Open {
		op.Quarantined = true
	}
	if l.Report.owed() {
		l.Report.Quarantined = l.Report.Number
	}
	if l.quarantined() {
		l.Attention.Doubt = uncheckedWork
	}
}

// quarantined tells whether any work waits for a person after a restore. No report is sent meanwhile.
func (s *Subscription) quarantined() bool { return s.Report.Quarantined != 0 || len(s.restored()) > 0 }

// restored lists the quarantined operations.
func (s *Subscription) restored() (operations []*Operation) {
	for _, op := range s.Open {
		if op.Quarantined {
			operations = append(operations, op)
		}
	}
	return operations
}

// release lets operations go on. The report follows the last of them.
func (l *Ledger) release(operations ...*Operation) {
	for _, op := range operations {
		op.Quarantined = false
	}
	if len(l.restored()) == 0 {
		l.Report.Quarantined = 0
	}
}

// confirm is for a person's decision on one operation, which says nothing of the others.
func (l *Ledger) confirm(op *Operation) {
	if op.Quarantined {
		l.release(op)
	}
}

// dropQuarantined drops the restored work without a word to anybody. What was accepted or became owed since then goes on.
func (l *Ledger) dropQuarantined(actor string) {
	owedSinceRestore := l.Report.owed() && l.Report.Number != l.Report.Quarantined
	restored := l.restored()
	for _, op := range restored {
		l.giveUp(op)
	}
	if l.release(); !owedSinceRestore {
		l.dropReport()
	}
	if lastOfKind(restored, Modify) != nil {
		// GPM may still be waiting for it, and would take a plain report to confirm it.
		l.PlanInDoubt, l.Report.Reason = true, "The change was dropped after the vendor restored a backup."
	}
	l.record(actor, EventDismissed, nil, "Dropped the work that the backup had as unfinished")
}

// giveUp leaves the status to the event that follows.
func (l *Ledger) giveUp(op *Operation) {
	l.end(op, superseded)
	l.recordAs(l.Status, ActorBridge, EventOvertaken, op, fmt.Sprintf("The %s was dropped after a restore", op.noun()))
}

// explainQuarantine keeps the words in step with the marks.
func (l *Ledger) explainQuarantine() {
	if !l.quarantined() {
		l.Attention.Doubt = ""
	} else if l.Attention.Doubt == "" {
		l.Attention.Doubt = uncheckedWork
	}
}

func (l *Ledger) whyQuarantined(shown Status) string {
	work, remedy := "report of "+string(l.Status), "retry to do it now, or dismiss to drop it"
	if restored := l.restored(); len(restored) > 0 {
		work, remedy = restored[0].noun(), "complete it if your backend has it, "+remedy
	}
	if slices.Contains([]Status{Activating, Ceasing}, l.Status) {
		remedy = "retry to do it now, or reject it"
	}
	view := "GPM does not list the subscription"
	if shown != "" {
		view = fmt.Sprintf("GPM's entry, now %s, may be the outcome of later work", shown)
	}
	return fmt.Sprintf("The backup has the %s as unfinished, but %s: %s", work, view, remedy)
}
