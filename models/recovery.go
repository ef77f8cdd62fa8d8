package models

import (
	"fmt"
	"slices"
	"time"
)

// EventRecovered is the type of the events that the check after a restore leaves.
const EventRecovered EventType = "recovered"

// clockMargin allows for GPM's clock, and for the time that it takes to note an answer.
const clockMargin = time.Minute

// Recover brings a restored subscription into line with GPM's view, as far as that shows what happened after the backup.
// It says what it did. What it cannot decide needs attention.
func (l *Ledger) Recover(listing Listing) (did string) {
	shown := listing.Status
	if !l.quarantined() {
		l.quarantine()
	}
	switch {
	case shown == Ceased && l.Attention.Shown != Ceased: // Else GPM had ended it on its own, and a person has been asked.
		did = l.catchUpWithCease()
		l.release(l.Open...)
	case l.Status == Ceasing || l.Status == Ceased: // Nothing can have come after that.
		l.release(l.Open...)
	case shown == Ceasing || shown == Ceased:
		l.Attention.Shown = shown
		l.Attention.Doubt = l.endedAtGPMCause()
	default:
		did = l.catchUp(listing)
		if l.trackWaiting(); l.WaitingSince == nil || l.stillAwaitedBy(listing) {
			l.release(l.Open...)
		}
		l.Attention.Doubt = l.whyQuarantined(shown)
	}
	l.explainQuarantine()
	if did != "" {
		l.record(ActorBridge, EventRecovered, nil, did)
	}
	if l.trackWaiting(); l.WaitingSince == nil {
		l.Reconcile(listing)
	}
	return did
}

// catchUpWithCease tells GPM nothing. The backend is sent a cease only if it may have been left half-way.
func (l *Ledger) catchUpWithCease() (did string) {
	if l.Status == Ceased {
		if l.Report.owed() {
			did = "GPM shows CEASED, so the report is not sent again"
		}
		l.dropReport()
		return did
	}
	halfWay, cease := len(l.Open) > 0, lastOfKind(l.Open, Cease)
	for _, op := range slices.Clone(l.Open) {
		if op != cease {
			l.giveUp(op)
		}
	}
	if cease == nil {
		cease = l.openAsDone(Cease)
	}
	cease.Answer, l.Attention.Difference = noReportFollows, ""
	l.dropReport()
	if halfWay {
		return "GPM shows CEASED, so the unfinished work is dropped and the backend is sent only a cease"
	}
	l.takeAsDone(cease)
	return "GPM shows CEASED, so it was ceased after the backup, and is recorded as such"
}

// catchUp records the work that GPM's status proves to have been done. It gives nobody a service back on that evidence alone.
func (l *Ledger) catchUp(listing Listing) (did string) {
	shown, op := listing.Status, l.head()
	stop := map[Status]Kind{Suspended: Suspend, Paused: Pause}[shown]
	switch {
	case op == nil || op.Resent || !op.Quarantined:
	// A change that waits behind the start has GPM show MODIFYING too.
	case op.Kind == Activate && (shown == Active || stop != "" || shown == Modifying && len(l.Open) == 1):
		l.takeAsDone(op)
		did = fmt.Sprintf("GPM shows %s, so the start was carried out after the backup, and is not done again", shown)
		l.notify(waitCheckBackend, "The start was completed after the backup, so its attributes and any later change are lost: compare with your backend")
	// While a report is owed, GPM may still show the status from before the settled one.
	case len(l.Open) == 1 && op.Kind != Modify && !l.Report.owed() && shown != l.Settled && shown == l.destination():
		l.takeAsDone(op)
		did = fmt.Sprintf("GPM shows %s, so the %s was carried out after the backup, and is not done again", shown, op.noun())
	}
	// GPM has these statuses only from a report, so the backend has them too.
	agreed := len(l.Open) == 0 && !l.Report.owed() && l.Attention.Difference == ""
	if agreed && stop != "" && shown != l.Settled && transitions[l.Settled][stop] == shown {
		l.takeAsDone(l.openAsDone(stop))
		did = fmt.Sprintf("GPM shows %s, so it became so after the backup, and is recorded as such", shown)
		l.notify(waitCheckBackend, did+": check that your backend agrees")
	}
	return did
}

// stillAwaitedBy tells whether GPM's entry is as it would be had nothing happened after the backup.
func (l *Ledger) stillAwaitedBy(listing Listing) bool {
	untouched := !listing.Modified.IsZero() && listing.Modified.Before(*l.WaitingSince)
	switch change := lastOfKind(l.restored(), Modify); listing.Status {
	case Activating:
		return true
	case Modifying:
		newest := *l.WaitingSince
		if change != nil {
			newest = change.AcceptedAt
		}
		sameOffer := slices.Contains([]string{"", l.Plan.OfferID, l.Target().OfferID}, listing.OfferID)
		return sameOffer && listing.Modified.Before(newest.Add(clockMargin))
	case Active, Suspended, Paused:
		return change == nil && (untouched || len(l.restored()) == 0 && listing.Status == l.Status)
	}
	return false
}

func (l *Ledger) openAsDone(kind Kind) *Operation {
	op := &Operation{Kind: kind, Reason: "found at GPM after a restore", State: Pending, Answer: noReportFollows, AnswerBy: l.Now}
	l.open(op, ActorBridge)
	return op
}

// takeAsDone settles an operation with no call and no report.
func (l *Ledger) takeAsDone(op *Operation) {
	verdict := Verdict{Actor: ActorBridge}
	if op.Answer = noReportFollows; op.Verdict != nil {
		verdict.Attributes = op.Verdict.Attributes
	}
	l.settle(op, verdict)
}
