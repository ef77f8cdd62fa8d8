package models

import (
	"fmt"
	"time"
)

// A Company is a merchant as one GPM location knows it.
type Company struct {
	Location   string `json:"location"`
	BusinessID string `json:"business_id"`
}

// A Listing is GPM's view of a subscription. The zero Listing means GPM does not list it.
type Listing struct {
	Status  Status
	OfferID string
	// Modified is when GPM last changed its entry, if it says.
	Modified time.Time
	// Stray is a subscription to one of the vendor's offers that GPM lists for the
	// same company, and that the store lacks. Having no ledger, it is noted on this one.
	Stray string
}

// unlisted is what GPM shows of a subscription that its list lacks.
const unlisted Status = "UNLISTED"

// sameChangeWithin is how much later than a change's end GPM may date it. It is short, because to take a second change
// for the first has GPM bill for it, while the opposite mistake only raises attention.
const sameChangeWithin = 2 * time.Second

// Reconcile compares the subscription with GPM's view of it. It never changes the status.
// The ledger should hold the newest completed change, which may explain why GPM shows MODIFYING.
func (l *Ledger) Reconcile(listing Listing) {
	hadEnded := l.endedAtGPM()
	l.compareOffers(listing)
	l.Attention.Shown = l.contradiction(listing)
	if l.WaitingSince != nil && !hadEnded && !l.endedAtGPM() {
		return // The two are meant to differ until the work finishes.
	}
	difference := l.difference(listing)
	if difference == "" && listing.Status.InProgress() && l.WaitingSince == nil {
		l.oweReport()
		l.record(ActorBridge, EventReconciled, nil, fmt.Sprintf("GPM still shows %s, so %s is reported again", listing.Status, l.Status))
	}
	if difference == "" && listing.Stray != "" {
		difference = fmt.Sprintf("GPM lists subscription %s for this company, which is unknown here", listing.Stray)
	}
	l.Attention.Difference = Excerpt(difference)
}

// contradiction is what GPM shows, if a plain report of the status would tell it something that is not known here.
func (l *Ledger) contradiction(listing Listing) Status {
	switch {
	case l.Status == Ceasing || l.Status == Ceased:
		return ""
	case listing.Status == Ceasing || listing.Status == Ceased:
		return listing.Status
	case l.endedAtGPM() && listing.Status == "", l.WaitingSince != nil && (listing.Status == "" || listing.Status.InProgress()):
		return l.Attention.Shown // This listing does not take back what an earlier one showed.
	case l.WaitingSince != nil:
		return ""
	case listing.Status == "":
		return unlisted
	case listing.Status == Modifying && !l.explainsModifying(listing):
		return Modifying
	}
	return ""
}

// explainsModifying tells whether GPM may merely have missed the 200 for a change that was carried out.
func (l *Ledger) explainsModifying(listing Listing) bool {
	change := lastOfKind(l.Operations, Modify)
	if !change.in(completed) || l.RefusedChange != "" {
		return false
	}
	toldSince := l.Report.ToldAt != nil && !l.Report.ToldAt.Before(*change.EndedAt)
	return !toldSince && !listing.Modified.IsZero() && listing.Modified.Before(change.EndedAt.Add(sameChangeWithin))
}

// difference is what a person must look at. Work in progress at GPM that has finished here is none.
func (l *Ledger) difference(listing Listing) string {
	switch shown := l.Attention.Shown; {
	case l.endedAtGPM():
		return l.endedAtGPMCause()
	case l.WaitingSince != nil:
		return ""
	case listing.OfferID != "" && listing.OfferID != l.Plan.OfferID && l.Status != Ceased:
		return fmt.Sprintf("GPM shows offer %s, but it is %s here", listing.OfferID, l.Plan.OfferID)
	case shown == Modifying && l.RefusedChange != "":
		return "GPM still shows MODIFYING for a change that was refused: " + l.RefusedChange
	case shown == Modifying:
		return "GPM shows MODIFYING for a change that never arrived here: ask Global Payments to send it again"
	case shown == unlisted:
		return fmt.Sprintf("GPM does not list the subscription, which is %s here", l.Status)
	case listing.Status != "" && listing.Status != l.Status && !listing.Status.InProgress():
		return fmt.Sprintf("GPM shows the subscription as %s, but it is %s here", listing.Status, l.Status)
	}
	return ""
}

// endedAtGPM tells whether a report could bring back a subscription that GPM has ended.
func (s *Subscription) endedAtGPM() bool {
	return s.Attention.Shown == Ceasing || s.Attention.Shown == Ceased
}

func (s *Subscription) endedAtGPMCause() string {
	return fmt.Sprintf("GPM shows the subscription as %s, but it is %s here: cease it, or take it up with Global Payments", s.Attention.Shown, s.Status)
}
