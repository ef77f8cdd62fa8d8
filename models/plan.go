package models

import (
	"slices"
	"strings"
)

// Items are the parts of a plan that come as lists.
type Items struct {
	Capabilities []string `json:"capabilities"`
	Outlets      []string `json:"outlets"`
	Gateways     []string `json:"gateways"`
}

// A Plan is what a subscription covers. Make one with [NewPlan].
type Plan struct {
	OfferID string `json:"offer_id"`
	Items
}

// NewPlan puts a plan in its one normal form: a lower-case offer id, and lists
// that are sorted, free of repeats and never nil.
func NewPlan(offerID string, items Items) Plan {
	return Plan{OfferID: NormalID(offerID), Items: Items{
		Capabilities: asSet(items.Capabilities),
		Outlets:      asSet(items.Outlets),
		Gateways:     asSet(items.Gateways),
	}}
}

// NormalID is the form in which ids of offers, subscriptions and operations are kept.
func NormalID(id string) string { return strings.ToLower(strings.TrimSpace(id)) }

// Equal tells whether two plans cover the same.
func (p Plan) Equal(other Plan) bool {
	return p.OfferID == other.OfferID &&
		slices.Equal(p.Capabilities, other.Capabilities) &&
		slices.Equal(p.Outlets, other.Outlets) &&
		slices.Equal(p.Gateways, other.Gateways)
}

// Without returns the items that p has and other lacks.
func (p Plan) Without(other Plan) Items {
	return Items{
		Capabilities: difference(p.Capabilities, other.Capabilities),
		Outlets:      difference(p.Outlets, other.Outlets),
		Gateways:     difference(p.Gateways, other.Gateways),
	}
}

// MIDs lists the plan's outlets and gateways together.
func (p Plan) MIDs() []string { return asSet(slices.Concat(p.Outlets, p.Gateways)) }

func asSet(list []string) []string {
	set := append([]string{}, list...)
	slices.Sort(set)
	return slices.Compact(set)
}

func difference(set, other []string) []string {
	rest := []string{}
	for _, item := range set {
		if _, found := slices.BinarySearch(other, item); !found {
			rest = append(rest, item)
		}
	}
	return rest
}
