package models

import (
	"fmt"
	"slices"
)

// overtakeAllBefore ends the unfinished work ahead of a cease.
// What already has a verdict is left for the workflow to settle: it did happen.
func (l *Ledger) overtakeAllBefore(cease *Operation) {
	for _, op := range slices.Clone(l.Open) {
		if op.Passed = false; op != cease && op.Verdict == nil {
			l.overtake(op, cease)
		}
	}
}

// overtakeStuckChange lets a newer change replace one that is failing or was refused.
func (l *Ledger) overtakeStuckChange() {
	op, newest := l.head(), lastOfKind(l.Open, Modify)
	if op == nil || op.Kind != Modify || op == newest || op.Verdict != nil {
		return
	}
	if op.State == Blocked || op.State == Pending && op.Failure != "" {
		l.PlanInDoubt = l.PlanInDoubt || op.State == Pending
		l.overtake(op, newest)
		// A 422 for the newer change would leave GPM waiting for the older one, which is gone.
		l.promiseReports()
	}
}

func (l *Ledger) overtake(op, by *Operation) {
	l.end(op, Overtaken)
	l.record(ActorBridge, EventOvertaken, op, fmt.Sprintf("The %s was overtaken by version %d (%s)", op.Kind.noun(), by.Version, by.Kind))
}

// passChanges puts a suspension, pause or resumption ahead of the open changes, which may take for ever.
// They follow under later versions, or the backend would drop them as late.
func (l *Ledger) passChanges() {
	first := slices.IndexFunc(l.Open, func(op *Operation) bool { return op.Kind == Modify && !op.decided() })
	if first < 0 || l.Status == Ceasing {
		return
	}
	var ahead, changes []*Operation
	for _, op := range l.Open[first:] {
		if op.Kind == Modify {
			changes = append(changes, op)
		} else {
			ahead = append(ahead, op)
		}
	}
	if len(ahead) == 0 {
		return
	}
	l.Open = slices.Concat(l.Open[:first], ahead, changes)
	for _, change := range changes {
		l.Version++
		change.Version, change.Passed = l.Version, true
		if change.State == Deferred {
			change.State = Pending // The backend is about to be sent the plan in force, so it is asked for this one again.
		}
		l.record(ActorBridge, EventNextInTurn, change, fmt.Sprintf("The %s goes first, and the change follows as version %d", ahead[0].Kind.noun(), change.Version))
	}
	l.promiseReports()
}
