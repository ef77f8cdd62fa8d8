package entitlements

import (
	"slices"
	"strings"
)

// A Query picks the subscriptions that meet all its set fields. Without a BusinessID, a CompanyKey or a MID, it picks none.
type Query struct {
	// A BusinessID is unique only within a Market.
	BusinessID, Market string
	CompanyKey         string
	// MID is an outlet or a gateway.
	MID string
}

func (q Query) keys() (keys []key) {
	for _, k := range []key{{'b', strings.ToLower(q.BusinessID)}, {'c', strings.ToLower(q.CompanyKey)}, {'m', q.MID}} {
		if k.value != "" {
			keys = append(keys, k)
		}
	}
	return keys
}

type key struct {
	kind  byte
	value string
}

func (s *Subscription) keys() []key {
	keys := Query{BusinessID: s.BusinessID, CompanyKey: s.CompanyKey}.keys()
	for _, mid := range slices.Concat(s.Outlets, s.Gateways) {
		keys = append(keys, key{'m', mid})
	}
	return keys
}

type index struct {
	byID  map[string]*Subscription
	byKey map[key][]*Subscription
}

func newIndex() *index { return &index{map[string]*Subscription{}, map[key][]*Subscription{}} }

func (x *index) put(s Subscription) {
	if old := x.byID[s.ID]; old != nil {
		for _, k := range old.keys() {
			if x.byKey[k] = slices.DeleteFunc(x.byKey[k], func(each *Subscription) bool { return each == old }); len(x.byKey[k]) == 0 {
				delete(x.byKey, k)
			}
		}
	}
	x.byID[s.ID] = &s
	for _, k := range s.keys() {
		if !slices.Contains(x.byKey[k], &s) {
			x.byKey[k] = append(x.byKey[k], &s)
		}
	}
}

func (x *index) find(q Query) (found []Subscription) {
	keys := q.keys()
	if len(keys) == 0 {
		return nil
	}
	for _, s := range x.byKey[keys[0]] {
		lacks := func(k key) bool { return !slices.Contains(x.byKey[k], s) }
		if (q.Market == "" || strings.EqualFold(q.Market, s.Market)) && !slices.ContainsFunc(keys[1:], lacks) {
			found = append(found, *s)
		}
	}
	return found
}
