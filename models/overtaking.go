package models

import (
	"fmt"
	"slices"
)

// overtakeAllBefore ends the unfinished work ahead of a cease.
// What already has a verdict is left for the workflow to settle: it did happen.
func (l *Ledger) overtakeAllBefore(cease *Operation) {
	for _, op := range slices.Clone(l.Open) {
		if op != cease && op.Verdict == nil {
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
