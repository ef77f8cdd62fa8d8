package models

import "fmt"

// A Company is a merchant as one GPM location knows it.
type Company struct {
	Location   string `json:"location"`
	BusinessID string `json:"business_id"`
}

// A Listing is GPM's view of a subscription. The zero Listing means GPM does not list it.
type Listing struct {
	Status  Status
	OfferID string
	// Stray is a subscription to one of the vendor's offers that GPM lists for the
	// same company, and that the store lacks. Having no ledger, it is noted on this one.
	Stray string
}

// Reconcile compares the subscription with GPM's view of it. It never changes the status.
func (l *Ledger) Reconcile(listing Listing) {
	if l.WaitingSince != nil {
		return // The two are meant to differ until the work finishes.
	}
	difference := ""
	switch {
	case listing.OfferID != "" && listing.OfferID != l.Plan.OfferID && l.Status != Ceased:
		difference = fmt.Sprintf("GPM shows offer %s, but it is %s here", listing.OfferID, l.Plan.OfferID)
	case listing.Status == Modifying && l.RefusedChange != "" && l.Status != Ceased:
		// A plain report would have GPM bill for the change.
		difference = "GPM still shows MODIFYING for a change that was refused: " + l.RefusedChange
	case listing.Status.InProgress() && (listing.Status != Ceasing || l.Status == Ceased):
		l.oweReport()
		l.record(ActorBridge, EventReconciled, nil, fmt.Sprintf("GPM still shows %s, so %s is reported again", listing.Status, l.Status))
	case listing.Status == "" && l.Status != Ceased:
		difference = fmt.Sprintf("GPM does not list the subscription, which is %s here", l.Status)
	case listing.Status != "" && listing.Status != l.Status:
		difference = fmt.Sprintf("GPM shows the subscription as %s, but it is %s here", listing.Status, l.Status)
	}
	if difference == "" && listing.Stray != "" {
		difference = fmt.Sprintf("GPM lists subscription %s for this company, which is unknown here", listing.Stray)
	}
	l.Attention.Difference = Excerpt(difference)
}
