package models

import (
	"fmt"
	"slices"
)

// An Offer is something the vendor sells on the marketplace.
type Offer struct {
	Name         string
	Capabilities []string
	// Pausable lets a subscription to the offer be paused.
	Pausable bool
	// Approval has a start or a change wait until a person approves it.
	Approval bool
	// Product is empty for an offer of the top-level backend.
	Product string
	// Retired takes no start, and no change to it. Those who have the offer may change all else.
	Retired bool
	// Trial is nil for an offer that has no end.
	Trial *Trial
}

// A Catalogue lists offers by their lower-case id. An empty one takes every offer.
type Catalogue map[string]Offer

// check refuses a plan that the vendor does not sell to one who holds some offers, the one in force first.
func (c Catalogue) check(plan Plan, held ...string) error {
	if len(c) == 0 {
		return nil
	}
	offer, known := c[plan.OfferID]
	if !known {
		return FieldErrors{"offer_id": fmt.Sprintf("%q is not an offer of this vendor", plan.OfferID)}
	}
	if offer.Retired && !slices.Contains(held, plan.OfferID) {
		return &ConflictError{Reason: fmt.Sprintf("the offer %q is no longer sold", plan.OfferID)}
	}
	if len(held) > 0 && c.partsWays(held[0], plan.OfferID) {
		return &ConflictError{Reason: fmt.Sprintf("the offer %q is of another product, which takes a subscription of its own", plan.OfferID)}
	}
	for _, capability := range plan.Capabilities {
		if !slices.Contains(offer.Capabilities, capability) {
			return FieldErrors{"capabilities": fmt.Sprintf("%q is not a capability of this offer", capability)}
		}
	}
	return nil
}

func (c Catalogue) pausable(offerID string) bool {
	offer, known := c[offerID]
	return !known || offer.Pausable
}

// partsWays tells whether a listed offer is of another product than a second one.
func (c Catalogue) partsWays(from, to string) bool {
	offer, listed := c[from]
	return listed && offer.Product != c[to].Product
}
