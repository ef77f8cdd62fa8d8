package models

import (
	"fmt"
	"slices"
)

// supersedeAllBefore ends the unfinished work ahead of a cease.
// What already has a result is left for the workflow to settle: it did happen.
func (l *Ledger) supersedeAllBefore(cease *Operation) {
	for _, op := range slices.Clone(l.Open) {
		if op.Passed = false; op != cease && !op.in(decided) {
			l.supersede(op, cease)
		}
	}
}

// supersedeStuckChanges lets the newest change replace an older one that waits for approval, is failing or was refused.
func (l *Ledger) supersedeStuckChanges() {
	newest := lastOfKind(l.Open, Modify)
	for _, op := range slices.Clone(l.Open) {
		failing := op == l.head() && op.in(ready) && op.Failure != ""
		if op.Kind != Modify || op == newest || !failing && !op.in(awaitingApproval, blocked) && op.HeldRefusal == "" {
			continue
		}
		l.PlanInDoubt = l.PlanInDoubt || failing || op.Quarantined
		l.supersede(op, newest)
		// A 422 for the newer change would leave GPM waiting for the older one, which is gone.
		l.promiseReports()
	}
}

func (l *Ledger) supersede(op, by *Operation) {
	l.end(op, superseded)
	l.record(ActorBridge, EventOvertaken, op, fmt.Sprintf("The %s was superseded by version %d (%s)", op.noun(), by.Version, by.Kind))
}

// goAheadOfChanges puts a suspension, pause or resumption ahead of the open changes, which may take for ever.
func (l *Ledger) goAheadOfChanges() {
	first := slices.IndexFunc(l.Open, func(op *Operation) bool { return op.Kind == Modify && !op.needsNoCall() })
	if first < 0 || l.Status == Ceasing {
		return
	}
	for _, change := range l.goAhead(first, func(op *Operation) bool { return op.Kind != Modify }) {
		l.record(ActorBridge, EventNextInTurn, change, fmt.Sprintf("The %s goes first, and the change follows as version %d", l.Open[first].noun(), change.Version))
	}
}

// takeTurns has a resend and a suspension, pause or resumption give way to each other after each attempt that does not finish.
// Neither may wait for the other: the resend may fail for ever, or the other may be failing for want of it.
func (l *Ledger) takeTurns() {
	op := l.turn()
	rival := l.rivalOf(op)
	if rival == nil || op.Passed {
		return
	}
	followed := l.Delegated == op.ID && l.CallLease == nil && rival.Attempts == 0
	if unanswered := op.isResentStart() && (op.in(awaitingCompletion) || followed); op.Failure == "" && !unanswered {
		return
	}
	l.goAhead(0, func(other *Operation) bool { return other == rival })
	if rival.Attempts == 0 {
		l.record(ActorBridge, EventNextInTurn, op, fmt.Sprintf("The %s goes first, and the %s follows as version %d", rival.noun(), op.noun(), op.Version))
	}
}

// rivalOf finds the operation that the one whose turn it is takes turns with, if there is one.
func (l *Ledger) rivalOf(op *Operation) *Operation {
	if !op.in(ready, awaitingCompletion) || l.Status == Ceasing {
		return nil
	}
	for _, other := range l.Open {
		switch {
		case other.Quarantined:
			return nil
		case op.isResentStart() && other.stopsOrResumes(), op.stopsOrResumes() && other.isResentStart():
			return other
		}
	}
	return nil
}

// goAhead moves the chosen operations ahead of the others from a place in the queue on, and returns those others.
// They follow under later versions, or the backend would drop them as late.
func (l *Ledger) goAhead(from int, chosen func(*Operation) bool) (behind []*Operation) {
	var ahead []*Operation
	for _, op := range l.Open[from:] {
		if chosen(op) {
			ahead = append(ahead, op)
		} else {
			behind = append(behind, op)
		}
	}
	if len(ahead) == 0 {
		return nil
	}
	l.Open = slices.Concat(l.Open[:from], ahead, behind)
	for _, op := range behind {
		l.Version++
		if op.Version, op.Passed = l.Version, true; op.in(awaitingCompletion) {
			l.enter(op, ready, nil) // The backend is about to be sent other work, so it is asked for this again.
		}
	}
	l.promiseReports()
	return behind
}
