package emulator

import (
	"net/http"
	"net/url"
	"slices"
	"time"
)

// GPM spells a time differently from route to route.
const (
	zonelessTime = "2006-01-02T15:04:05"
	milliTime    = "2006-01-02T15:04:05.000Z"
	microTime    = "2006-01-02T15:04:05.000000Z"
)

const terminalType = "EMULATED_POS"

// locked runs an endpoint that works on the records.
func (e *Emulator) locked(next endpoint) endpoint {
	return func(r request) reply {
		e.mu.Lock()
		defer e.mu.Unlock()
		return next(r)
	}
}

func (e *Emulator) withCompany(next func(request, Customer) reply) endpoint {
	return func(r request) reply {
		c, found := e.data.customers.get(e.data.customerByBusinessID[r.PathValue("id")])
		if !found {
			return r.fail(http.StatusNotFound, "no company has this business id")
		}
		return next(r, c)
	}
}

type locationEndpoint func(request, Customer, MerchantLocation) reply

func (e *Emulator) withLocation(next locationEndpoint) endpoint {
	return func(r request) reply { return e.atLocation(r, r.PathValue("mid"), "merchant location", next) }
}

func (e *Emulator) atLocation(r request, mid, sought string, next locationEndpoint) reply {
	owners := e.data.customersByMID[mid]
	if len(owners) == 0 {
		return r.fail(http.StatusNotFound, "no such "+sought)
	}
	if len(owners) > 1 {
		return r.fail(http.StatusConflict, "more than one "+sought+" matches")
	}
	c, _ := e.data.customers.get(owners[0])
	return next(r, c, c.location(mid))
}

func (e *Emulator) listCompanies(r request) reply {
	return paged(e.cfg.URL, r, e.data.customers.rows, func(c Customer) object {
		return dated(c, object{"business_id": c.BusinessID, "company_name": c.Name, "self": e.link("companies", c.BusinessID)})
	})
}

func showCompany(_ request, c Customer) reply {
	return success(dated(c, object{"business_id": c.BusinessID, "company_name": c.Name, "registered_address": address(c)}))
}

func (e *Emulator) listLocations(r request, c Customer) reply {
	return paged(e.cfg.URL, r, c.Locations, func(l MerchantLocation) object {
		return dated(c, object{"mid": l.MID, "location_name": l.Name, "location_type": l.Type, "self": e.link("locations", l.MID)})
	})
}

func showLocation(_ request, c Customer, l MerchantLocation) reply {
	return success(dated(c, object{
		"mid": l.MID, "business_id": c.BusinessID, "location_name": l.Name, "location_type": l.Type, "address": address(c),
	}))
}

func (e *Emulator) listTerminals(r request, c Customer, l MerchantLocation) reply {
	return paged(e.cfg.URL, r, l.Terminals, func(number string) object {
		return object{
			"terminal_number": number, "terminal_type": terminalType, "self": e.link("terminals", number),
			"created": c.Created.Format(time.DateOnly), "modified": c.Updated.Format(zonelessTime),
		}
	})
}

func (e *Emulator) showTerminal(r request) reply {
	number := r.PathValue("number")
	return e.atLocation(r, e.data.midByTerminal[number], "terminal", func(r request, c Customer, l MerchantLocation) reply {
		if !slices.Contains(l.Terminals, number) { // Its outlet was removed, and the MID used again.
			return r.fail(http.StatusNotFound, "no such terminal")
		}
		return success(dated(c, object{
			"terminal_number": number, "terminal_type": terminalType, "mid": l.MID, "business_id": c.BusinessID,
			"receipt_rows": []string{c.Name, l.Name},
		}))
	})
}

func (e *Emulator) listSubscriptions(r request, c Customer) reply {
	return paged(e.cfg.URL, r, e.data.subscriptionsByCustomer[c.Key], func(id string) object {
		s, _ := e.data.subscriptions.get(id)
		return object{
			"id": s.ID, "status": s.Status, "offer_id": s.OfferID,
			"created": s.Created.Format(milliTime), "modified": s.Modified.Format(milliTime),
		}
	})
}

func (e *Emulator) showProfile(r request) reply {
	user, _ := e.data.users.get(r.claims.Username)
	key := r.claims.CustomerKey
	if len(user.CustomerKeys) == 1 { // With one company there is nothing to choose.
		key = user.CustomerKeys[0]
	}
	c, found := e.data.customers.get(key)
	if !found {
		return r.fail(http.StatusNotFound, "the user has not chosen a company")
	}
	return success(object{"business_id": c.BusinessID, "first_name": user.GivenName, "last_name": user.FamilyName, "email": user.Email})
}

func dated(c Customer, fields object) object {
	fields["activated"], fields["updated"] = c.Created.Format(time.DateOnly), c.Updated.Format(zonelessTime)
	return fields
}

func (e *Emulator) link(collection, id string) string {
	return e.cfg.URL + "/v1/" + collection + "/" + url.PathEscape(id)
}

func address(c Customer) object {
	return object{"street": "Zkušební", "house": "1/2", "city": "Testov", "zip_code": "100 00", "country_code": c.Market}
}
