package emulator

import (
	"cmp"
	"net/http"
	"strconv"
)

func (e *Emulator) forCustomer(handle func(http.ResponseWriter, *http.Request, Customer) error) pageHandler {
	return func(w http.ResponseWriter, r *http.Request) error {
		c, found := e.customer(r.PostFormValue("customer"))
		if !found {
			return refuse(http.StatusNotFound, "There is no such customer.")
		}
		return handle(w, r, c)
	}
}

func (e *Emulator) shopCreateCustomer(w http.ResponseWriter, r *http.Request) error {
	return backToShop(w, r, e.CreateCustomer(NewCustomer{Name: r.PostFormValue("name")}).Key)
}

func (e *Emulator) shopInvite(w http.ResponseWriter, r *http.Request, c Customer) error {
	path, _ := e.invite(c.Key) // Customers are never removed.
	return seeOther(w, r, path)
}

func (e *Emulator) shopOrder(w http.ResponseWriter, r *http.Request, c Customer) error {
	operation, offer := r.PostFormValue("operation"), r.PostFormValue("offer")
	send, known := e.senderFor(operation)
	s, _ := e.Subscription(r.PostFormValue("subscription"))
	switch {
	case !known || (offer == "" && operation != "REMOVE"):
		return refuse(http.StatusBadRequest, "An order needs an operation and an offer.")
	case operation != "ADD" && s.CustomerKey != c.Key:
		return refuse(http.StatusNotFound, "The customer has no such subscription.")
	}
	e.deliver(send, Order{CustomerKey: c.Key, SubscriptionID: s.ID, Plan: Plan{
		OfferID: offer, Capabilities: r.PostForm["capabilities-"+offer], Outlets: r.PostForm["outlet"], Gateways: r.PostForm["ecommerce"],
	}})
	return backToShop(w, r, c.Key)
}

func (e *Emulator) shopAddFault(w http.ResponseWriter, r *http.Request) error {
	status, statusErr := strconv.Atoi(cmp.Or(r.PostFormValue("status"), "0"))
	times, timesErr := strconv.Atoi(cmp.Or(r.PostFormValue("times"), "0"))
	if statusErr != nil || timesErr != nil {
		return refuse(http.StatusBadRequest, "The status and the number of calls must be whole numbers.")
	}
	err := e.addFaultFields(faultFields{
		On: Target(r.PostFormValue("on")), Effect: Effect(r.PostFormValue("effect")),
		Status: status, Delay: r.PostFormValue("delay"), Times: times,
	})
	if err != nil {
		return refuse(http.StatusBadRequest, "The fault was not added: %v.", err)
	}
	return backToShop(w, r, r.PostFormValue("customer"))
}

func shopButton(action func()) pageHandler {
	return func(w http.ResponseWriter, r *http.Request) error {
		action()
		return backToShop(w, r, r.PostFormValue("customer"))
	}
}
