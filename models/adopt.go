package models

import "slices"

// CanAdoptOffer tells whether [Ledger.AdoptOffer] would open a change.
func (s *Subscription) CanAdoptOffer(catalogue Catalogue) bool {
	return s.mayAdoptOffer(catalogue) == nil && lastOfKind(s.Open, Modify) == nil
}

func (s *Subscription) mayAdoptOffer(catalogue Catalogue) error {
	offer := s.Attention.OtherOffer
	_, listed := catalogue[offer]
	switch {
	case offer == "":
		return conflictf("reconciliation has found no other offer at GPM")
	case s.endedAtGPM() || s.quarantined() || s.Status == Activating:
		return conflictf("what else the subscription waits for must be decided first")
	case lastOfKind(s.Open, Modify) != nil && s.Target().OfferID != offer:
		return conflictf("a change is under way, and must end first")
	case !listed && len(catalogue) > 0:
		return conflictf("the settings do not list GPM's offer %s: add it first", offer)
	case catalogue.partsWays(s.Plan.OfferID, offer):
		return conflictf("GPM's offer %s is of another product: take it up with Global Payments", offer)
	}
	return nil
}

// AdoptOffer has the backend change to the offer that reconciliation found at GPM. Capabilities that the new offer lacks are left out.
func (l *Ledger) AdoptOffer(actor string, catalogue Catalogue) error {
	if err := l.mayAdoptOffer(catalogue); err != nil || lastOfKind(l.Open, Modify) != nil {
		return err
	}
	plan := NewPlan(l.Attention.OtherOffer, l.Plan.Items)
	if offer, listed := catalogue[plan.OfferID]; listed {
		plan.Capabilities = slices.DeleteFunc(plan.Capabilities, func(name string) bool { return !slices.Contains(offer.Capabilities, name) })
	}
	l.Attention.Difference = ""
	l.open(&Operation{Kind: Modify, Plan: &plan, Reason: "the offer that GPM shows", State: Pending, Answer: AnswerAccepted, AnswerBy: l.Now}, actor)
	l.planTrial(plan.OfferID, catalogue)
	return nil
}

// compareOffers notes another offer at GPM. Only a listing, a change or a person takes that back: other work says nothing of it.
func (l *Ledger) compareOffers(listing Listing) {
	if listing.OfferID != "" && (l.WaitingSince == nil || listing.OfferID == l.Plan.OfferID) {
		l.Attention.OtherOffer = Excerpt(listing.OfferID)
	}
	l.forgetOtherOffer()
}

func (l *Ledger) forgetOtherOffer() {
	if l.Attention.OtherOffer == l.Plan.OfferID || l.Status == Ceasing || l.Status == Ceased {
		l.Attention.OtherOffer = ""
	}
}
