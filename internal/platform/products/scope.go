package products

import (
	"context"
	"slices"

	"github.com/gpmbridge/gpmbridge/models"
)

// A Scope is what exists under a context. The store keeps every read and every change within it. The zero Scope is everything.
type Scope struct {
	// Products are those that the caller is limited to, or nil.
	Products []string
	Offers   Offers
}

type scopeKey struct{}

// ScopeOf returns a context's scope.
func ScopeOf(ctx context.Context) Scope {
	scope, _ := ctx.Value(scopeKey{}).(Scope)
	return scope
}

// Limited tells whether the caller is limited to products.
func (s Scope) Limited() bool { return s.Products != nil }

// Reaches tells whether the caller may know of a product.
func (s Scope) Reaches(product string) bool {
	return !s.Limited() || slices.Contains(s.Products, product)
}

// Limit is for a caller who may see only some products. With nil they see all.
func (s Set) Limit(ctx context.Context, names []string) context.Context {
	if names == nil {
		return ctx
	}
	return context.WithValue(ctx, scopeKey{}, Scope{Products: names, Offers: s.OffersOf(names...)})
}

// Narrow leaves only some of the offers in the scope.
func Narrow(ctx context.Context, offers Offers) context.Context {
	if offers.All() {
		return ctx
	}
	scope := ScopeOf(ctx)
	scope.Offers = scope.Offers.And(offers)
	return context.WithValue(ctx, scopeKey{}, scope)
}

// Unlimited is for a look whose result the caller does not get to see.
func Unlimited(ctx context.Context) context.Context {
	return context.WithValue(ctx, scopeKey{}, Scope{})
}

// Filter is [Set.Pick] within a context's scope. A limited caller cannot tell another's product from one that does not exist.
func (s Set) Filter(ctx context.Context, product, offer string) (Offers, error) {
	scope := ScopeOf(ctx)
	picked, err := s.Pick(product, offer)
	if scope.Limited() {
		err = nil
	}
	return scope.Offers.And(picked), err
}

// Within is the set as a context's caller may know it.
func (s Set) Within(ctx context.Context) Set {
	scope := ScopeOf(ctx)
	if !scope.Limited() {
		return s
	}
	known := Set{Names: scope.Products, Catalogue: models.Catalogue{}}
	for id, offer := range s.Catalogue {
		if scope.Reaches(offer.Product) {
			known.Catalogue[id] = offer
		}
	}
	return known
}
