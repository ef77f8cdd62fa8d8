package console

import (
	"cmp"
	"context"
	"net/url"
	"slices"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
)

// products are those that the visitor may know of.
func (v *visit) products() products.Set {
	return products.Set{Names: v.Products, Catalogue: v.Catalogue}.Within(v.Context())
}

// limit keeps all that a visit reads or changes to the products of its session.
func (v *visit) limit() {
	v.useContext(v.products().Limit(v.Context(), v.limitedTo))
}

// narrow applies the filters product and offer_id to the rest of a visit.
func (v *visit) narrow() error {
	offers, err := v.products().Filter(v.Context(), v.FormValue("product"), v.FormValue("offer_id"))
	v.useContext(products.Narrow(v.Context(), offers))
	return err
}

func (v *visit) useContext(ctx context.Context) { v.Request = v.WithContext(ctx) }

// An offerChoice is the two filters, each with its options only where there is a choice.
type offerChoice struct {
	Product, OfferID string
	Products         []string
	Offers           []offerOption
}

type offerOption struct{ ID, Name string }

func (v *visit) offerChoice() offerChoice {
	set := v.products()
	choice := offerChoice{Product: v.FormValue("product"), OfferID: v.FormValue("offer_id"), Products: set.Names}
	if len(set.Names) > 0 && len(set.OffersOf("").IDs) > 0 {
		choice.Products = append(slices.Clone(set.Names), products.None)
	}
	for id := range set.Catalogue {
		choice.Offers = append(choice.Offers, offerOption{id, v.offerName(id)})
	}
	if _, listed := set.Catalogue[choice.OfferID]; !listed && choice.OfferID != "" {
		choice.Offers = append(choice.Offers, offerOption{choice.OfferID, v.offerName(choice.OfferID)})
	}
	slices.SortFunc(choice.Offers, func(a, b offerOption) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) })
	return choice
}

// withOffers adds the visit's filters to a link's query.
func (v *visit) withOffers(query url.Values) url.Values {
	for _, name := range []string{"product", "offer_id"} {
		if value := v.FormValue(name); value != "" {
			query.Set(name, value)
		}
	}
	return query
}
