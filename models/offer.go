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
}

// A Catalogue lists offers by their lower-case id. An empty one takes every offer.
type Catalogue map[string]Offer

// check refuses a plan that the vendor does not sell.
func (c Catalogue) check(plan Plan) error {
	if len(c) == 0 {
		return nil
	}
	offer, known := c[plan.OfferID]
	if !known {
		return FieldErrors{"offer_id": fmt.Sprintf("%q is not an offer of this vendor", plan.OfferID)}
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
