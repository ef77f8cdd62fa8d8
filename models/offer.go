package models

// An Offer is something the vendor sells on the marketplace.
type Offer struct {
	Name         string
	Capabilities []string
	// Pausable lets a subscription to the offer be paused.
	Pausable bool
	// Approval holds a start or a change until a person approves it.
	Approval bool
}

// A Catalogue lists offers by their lower-case id. An empty one takes every offer.
type Catalogue map[string]Offer
