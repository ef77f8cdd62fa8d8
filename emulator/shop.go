package emulator

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
)

// SampleOfferID is the first offer in the shop of an emulator without Config.Offers.
const SampleOfferID = "00000000-0000-4000-8000-00000000000a"

func sampleOffers() []Offer {
	return []Offer{
		{ID: SampleOfferID, Name: "Basic"},
		{ID: "00000000-0000-4000-8000-00000000000b", Name: "Pro", Capabilities: []string{"REPORTS", "EXPORT"}},
	}
}

// planForm is the choice of a plan, for a purchase or a change.
type planForm struct {
	Plan
	Offers   []Offer
	Customer Customer
}

type subscriptionCard struct {
	Subscription
	OfferName string
	Form      planForm
}

func (e *Emulator) shopOffers() []Offer {
	if len(e.cfg.Offers) == 0 {
		return sampleOffers()
	}
	return e.cfg.Offers
}

func (e *Emulator) showShop(w http.ResponseWriter, r *http.Request) error {
	user, _, _ := e.currentUser(r)
	data := object{
		"User": user, "Calls": newestFirst(e.Calls()), "Faults": e.Faults(), "Targets": allTargets(), "Effects": allEffects(),
		"HasLanding": e.signIn().LandingURL != "",
	}
	e.describeCustomer(data, r.FormValue("customer"))
	e.render(w, http.StatusOK, "shop", data)
	return nil
}

// describeCustomer adds the chosen customer to the page, or else the newest.
func (e *Emulator) describeCustomer(data object, key string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	customers := newestFirst(e.data.customers.rows)
	c, found := e.data.customers.get(key)
	if !found && len(customers) > 0 {
		c = customers[0]
	}
	data["PartnerURL"], data["Customers"], data["Customer"] = e.partnerURL, customers, c
	if c.Key == "" {
		return
	}

	offers := e.shopOffers()
	var cards []subscriptionCard
	for _, id := range newestFirst(e.data.subscriptionsByCustomer[c.Key]) {
		s, _ := e.data.subscriptions.get(id)
		cards = append(cards, newCard(s, offers, c))
	}
	var employees []User
	for _, user := range e.data.users.rows {
		if slices.Contains(user.CustomerKeys, c.Key) {
			employees = append(employees, user)
		}
	}
	data["Subscriptions"], data["Employees"] = cards, employees
	data["Purchase"] = planForm{Plan: Plan{OfferID: offers[0].ID, Outlets: c.Outlets(), Gateways: c.Gateways()}, Offers: offers, Customer: c}
}

func newCard(s Subscription, offers []Offer, c Customer) subscriptionCard {
	i := slices.IndexFunc(offers, func(o Offer) bool { return strings.EqualFold(o.ID, s.OfferID) })
	if i < 0 { // It was ordered outside the shop.
		i, offers = 0, slices.Concat([]Offer{{ID: s.OfferID, Capabilities: s.Capabilities}}, offers)
	}
	return subscriptionCard{
		Subscription: s, OfferName: cmp.Or(offers[i].Name, s.OfferID), Form: planForm{Plan: s.Plan, Offers: offers, Customer: c},
	}
}
