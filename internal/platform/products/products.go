// Package products tells which product an offer belongs to, and carries the limit of a caller who may see only some.
package products

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/models"
)

// None is what a filter calls the offers that have no product. No product may have this name.
const None = "none"

// A Set is the products and offers of the settings in force. With no names, there is only the top-level backend.
type Set struct {
	// Names are sorted.
	Names     []string
	Catalogue models.Catalogue
}

// Of is empty for an offer that has no product, or is not listed.
func (s Set) Of(offerID string) string { return s.Catalogue[offerID].Product }

// Routes tells whether there is a backend for an offer's work. Once there are products, only the settings can say which.
func (s Set) Routes(offerID string) bool {
	_, listed := s.Catalogue[offerID]
	return listed || len(s.Names) == 0
}

// OfferName is the id where there is no name.
func (s Set) OfferName(offerID string) string { return cmp.Or(s.Catalogue[offerID].Name, offerID) }

// OffersOf picks the listed offers of some products. The empty name stands for no product.
func (s Set) OffersOf(names ...string) Offers {
	if len(s.Names) == 0 && slices.Contains(names, "") {
		return Offers{}
	}
	return Offers{Only: true, IDs: slices.DeleteFunc(s.offerIDs(), func(id string) bool { return !slices.Contains(names, s.Of(id)) })}
}

// Unlisted picks the offers that the settings lack.
func (s Set) Unlisted() Offers { return Offers{IDs: s.offerIDs()} }

// WithoutProduct picks the offers that have no product, listed or not.
func (s Set) WithoutProduct() Offers { return Offers{IDs: s.OffersOf(s.Names...).IDs} }

func (s Set) offerIDs() []string { return slices.Sorted(maps.Keys(s.Catalogue)) }

// Pick reads the filters product and offer_id, either of which may be empty. An offer may be given by its name.
func (s Set) Pick(product, offer string) (picked Offers, err error) {
	switch product = models.NormalID(product); {
	case product == "":
	case product == None:
		picked = s.WithoutProduct()
	case slices.Contains(s.Names, product):
		picked = s.OffersOf(product)
	default:
		return Offers{Only: true}, models.FieldErrors{"product": "is not one of the settings' products"}
	}
	if offer = strings.TrimSpace(offer); offer == "" {
		return picked, nil
	}
	ids := []string{models.NormalID(offer)}
	if _, isID := s.Catalogue[ids[0]]; !isID {
		ids = append(ids, slices.DeleteFunc(s.offerIDs(), func(id string) bool { return !strings.EqualFold(s.Catalogue[id].Name, offer) })...)
	}
	return picked.And(Offers{Only: true, IDs: ids}), nil
}

// Offers are only those with these ids, or else all but those. The zero value is all.
type Offers struct {
	Only bool
	IDs  []string
}

// All tells whether no offer is left out.
func (o Offers) All() bool { return !o.Only && len(o.IDs) == 0 }

// Has tells whether an offer is among them.
func (o Offers) Has(id string) bool { return slices.Contains(o.IDs, id) == o.Only }

// And is the offers that both have.
func (o Offers) And(other Offers) Offers {
	ids := slices.Concat(o.IDs, other.IDs)
	if slices.Sort(ids); !o.Only && !other.Only {
		return Offers{IDs: slices.Compact(ids)}
	}
	return Offers{Only: true, IDs: slices.DeleteFunc(slices.Compact(ids), func(id string) bool { return !o.Has(id) || !other.Has(id) })}
}
