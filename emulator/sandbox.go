package emulator

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

const noSuchCustomer = "no customer has this customer_key"

type midLists struct {
	Outlets  []string `json:"outlets"`
	Gateways []string `json:"gateways"`
}

func (m midLists) of(locationType string) (field string, mids []string) {
	if locationType == outlet {
		return "outlets", m.Outlets
	}
	return "gateways", m.Gateways
}

func sandboxSuccess(description string, fields object) reply {
	fields["code"], fields["message"], fields["description"] = "200", "SUCCESS", description
	return success(fields)
}

func (e *Emulator) withCustomer(next func(request, Customer) reply) endpoint {
	return e.locked(func(r request) reply {
		c, found := e.data.customers.get(r.PathValue("key"))
		if !found {
			return r.fail(http.StatusNotFound, noSuchCustomer)
		}
		return next(r, c)
	})
}

func (e *Emulator) createSandboxCustomer(r request) reply {
	var body midLists
	if err := r.decode(&body); err != nil {
		return r.fail(http.StatusBadRequest, err.Error())
	}
	if err := e.data.checkUnused(slices.Concat(body.Outlets, body.Gateways)); err != nil {
		return r.fail(http.StatusBadRequest, err.Error())
	}
	c := e.createCustomer(NewCustomer{Outlets: body.Outlets, Gateways: body.Gateways})
	return sandboxSuccess("The customer has been created.", object{
		"customer_key": c.Key, "outlets": sandboxLocations(c.Locations, outlet), "gateways": sandboxLocations(c.Locations, gateway),
	})
}

// changeLocations reads the MIDs of one type from the request, and hands them to change.
func (e *Emulator) changeLocations(locationType string, change func(request, Customer, string, []string) reply) endpoint {
	return e.withCustomer(func(r request, c Customer) reply {
		var body midLists
		if err := r.decode(&body); err != nil {
			return r.fail(http.StatusBadRequest, err.Error())
		}
		field, mids := body.of(locationType)
		if len(mids) == 0 {
			return r.fail(http.StatusBadRequest, field+" must list at least one MID")
		}
		c.Updated = time.Now().UTC()
		return change(r, c, locationType, mids)
	})
}

func (e *Emulator) addLocations(r request, c Customer, locationType string, mids []string) reply {
	if err := e.data.checkUnused(mids); err != nil {
		return r.fail(http.StatusBadRequest, err.Error())
	}
	before := len(c.Locations)
	c = e.data.withLocations(c, locationType, mids)
	e.data.save(entry{Customer: &c})
	// GPM lists new gateways under outlets too.
	return sandboxSuccess("They have been added.", object{"outlets": sandboxLocations(c.Locations[before:], locationType)})
}

func (e *Emulator) removeLocations(r request, c Customer, locationType string, mids []string) reply {
	owned, doomed := map[string]bool{}, map[string]bool{}
	for _, mid := range c.mids(locationType) {
		owned[mid] = true
	}
	for _, mid := range mids {
		if !owned[mid] {
			return r.fail(http.StatusNotFound, fmt.Sprintf("the customer has no %s location with the MID %q", locationType, mid))
		}
		doomed[mid] = true
	}
	c.Locations = slices.DeleteFunc(slices.Clone(c.Locations), func(l MerchantLocation) bool { return doomed[l.MID] })
	e.data.save(entry{Customer: &c})
	return sandboxSuccess("They have been removed.", object{})
}

func (r *records) checkUnused(mids []string) error {
	seen := map[string]bool{}
	for _, mid := range mids {
		if strings.TrimSpace(mid) == "" || seen[mid] || len(r.customersByMID[mid]) > 0 {
			return fmt.Errorf("the MID %q is empty, repeated or already in use", mid)
		}
		seen[mid] = true
	}
	return nil
}

func sandboxLocations(locations []MerchantLocation, locationType string) []object {
	listed := []object{}
	for _, l := range locations {
		if l.Type == locationType {
			listed = append(listed, object{"locid": l.MID, "location_number": l.Number})
		}
	}
	return listed
}

func (e *Emulator) listSandboxSubscriptions(_ request, c Customer) reply {
	items := []object{}
	for _, s := range e.data.subscriptionsOf(c.Key) {
		items = append(items, object{
			"subscription_id": s.ID, "offer_id": s.OfferID, "status": s.Status, "origin_id": s.OriginID,
			"created": s.Created.Format(microTime), "modified": s.Modified.Format(microTime),
		})
	}
	return sandboxSuccess("These are the customer's subscriptions.", object{"count": len(items), "items": items})
}

func (e *Emulator) createSandboxInvitation(r request) reply {
	var body struct {
		CustomerKey string `json:"customer_key"`
	}
	if err := r.decode(&body); err != nil {
		return r.fail(http.StatusBadRequest, err.Error())
	}
	if body.CustomerKey == "" {
		return r.fail(http.StatusBadRequest, "customer_key is missing")
	}
	path, found := e.invite(body.CustomerKey)
	if !found {
		return r.fail(http.StatusNotFound, noSuchCustomer)
	}
	return sandboxSuccess("Open the link in a browser to pair a user.", object{"invitation_url": e.cfg.URL + path})
}

// createSandboxOrder orders for all of the customer's outlets and gateways, since the request cannot name any.
func (e *Emulator) createSandboxOrder(r request) reply {
	var body struct {
		CustomerKey    string `json:"customer_key"`
		OfferID        string `json:"offer_id"`
		Operation      string `json:"operation"`
		SubscriptionID string `json:"subscription_id"`
	}
	if err := r.decode(&body); err != nil {
		return r.fail(http.StatusBadRequest, err.Error())
	}
	send, known := e.senderFor(body.Operation)
	c, found := e.customer(body.CustomerKey)
	s, _ := e.Subscription(body.SubscriptionID)
	existing := body.Operation != "ADD"
	switch {
	case !known:
		return r.fail(http.StatusBadRequest, "operation must be ADD, MODIFY or REMOVE")
	case body.CustomerKey == "" || body.OfferID == "":
		return r.fail(http.StatusBadRequest, "customer_key and offer_id are both needed")
	case existing && body.SubscriptionID == "":
		return r.fail(http.StatusBadRequest, body.Operation+" needs a subscription_id")
	case !found:
		return r.fail(http.StatusNotFound, noSuchCustomer)
	case !e.cfg.sells(body.OfferID):
		return r.fail(http.StatusNotFound, "the partner has no such offer")
	case existing && s.CustomerKey != c.Key:
		return r.fail(http.StatusNotFound, "the customer has no such subscription")
	case existing && s.Status == Ceased:
		return r.fail(http.StatusUnprocessableEntity, "the subscription has ceased")
	}
	plan := Plan{OfferID: body.OfferID, Outlets: c.Outlets(), Gateways: c.Gateways()}
	if existing && strings.EqualFold(s.OfferID, plan.OfferID) {
		plan.Capabilities = s.Capabilities
	}
	id := e.deliver(send, Order{CustomerKey: c.Key, SubscriptionID: s.ID, Plan: plan})
	return sandboxSuccess("The order is on its way to the partner.", object{"order_id": id})
}
