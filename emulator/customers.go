package emulator

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	mathrand "math/rand/v2"
	"slices"
	"time"
)

// The types of a merchant location.
const (
	outlet  = "outlet"
	gateway = "ecommerce"
)

// Customer is a company that buys on the marketplace.
type Customer struct {
	// Key is what GPM calls both company_key and customer_key.
	Key        string             `json:"key"`
	BusinessID string             `json:"business_id"`
	Name       string             `json:"name"`
	Market     string             `json:"market"`
	Locations  []MerchantLocation `json:"locations"`
	Created    time.Time          `json:"created"`
	Updated    time.Time          `json:"updated"`
}

// MerchantLocation is a customer's shop (an outlet) or web shop (a gateway).
type MerchantLocation struct {
	MID    string `json:"mid"`
	Number string `json:"number"`
	Name   string `json:"name"`
	// Type is "outlet" or "ecommerce".
	Type      string   `json:"type"`
	Terminals []string `json:"terminals"`
}

// NewCustomer describes a customer to create. What is left out is made up.
type NewCustomer struct {
	Name string
	// Outlets and Gateways are MIDs. With neither, the customer gets one of each. Unlike the sandbox API, this takes a
	// MID that is in use, after which the merchant API answers 409 for it and its terminals.
	Outlets, Gateways []string
}

// Outlets returns the MIDs of the customer's shops.
func (c Customer) Outlets() []string { return c.mids(outlet) }

// Gateways returns the MIDs of the customer's web shops.
func (c Customer) Gateways() []string { return c.mids(gateway) }

func (c Customer) mids(locationType string) []string {
	var mids []string
	for _, location := range c.Locations {
		if location.Type == locationType {
			mids = append(mids, location.MID)
		}
	}
	return mids
}

func (c Customer) location(mid string) MerchantLocation {
	return c.Locations[slices.IndexFunc(c.Locations, func(l MerchantLocation) bool { return l.MID == mid })]
}

func (c Customer) clone() Customer {
	c.Locations = slices.Clone(c.Locations)
	for i := range c.Locations {
		c.Locations[i].Terminals = slices.Clone(c.Locations[i].Terminals)
	}
	return c
}

// CreateCustomer adds a company, with two terminals in each outlet.
func (e *Emulator) CreateCustomer(spec NewCustomer) Customer {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.createCustomer(spec).clone()
}

// Customers returns every customer, oldest first.
func (e *Emulator) Customers() []Customer {
	e.mu.Lock()
	defer e.mu.Unlock()
	all := make([]Customer, len(e.data.customers.rows))
	for i, c := range e.data.customers.rows {
		all[i] = c.clone()
	}
	return all
}

func (e *Emulator) customer(key string) (Customer, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.data.customers.get(key)
}

// createCustomer needs the lock held.
func (e *Emulator) createCustomer(spec NewCustomer) Customer {
	r := e.data
	if len(spec.Outlets)+len(spec.Gateways) == 0 {
		spec.Outlets, spec.Gateways = []string{"MPLLOC" + digits(17)}, []string{"MPLLOC" + digits(17)}
	}
	key := make([]byte, 20)
	_, _ = rand.Read(key) // It never fails.
	now := time.Now().UTC()
	c := Customer{
		Key:        hex.EncodeToString(key),
		BusinessID: unusedNumber(r.customerByBusinessID, 12),
		Name:       cmp.Or(spec.Name, sampleName(len(r.customers.rows))),
		Market:     e.cfg.market(),
		Created:    now,
		Updated:    now,
	}
	c = r.withLocations(r.withLocations(c, outlet, spec.Outlets), gateway, spec.Gateways)
	r.save(entry{Customer: &c})
	return c
}

func (r *records) withLocations(c Customer, locationType string, mids []string) Customer {
	c.Locations = slices.Clone(c.Locations)
	first := len(c.mids(locationType)) + 1
	for i, mid := range mids {
		location := MerchantLocation{MID: mid, Number: "99" + digits(13), Type: locationType}
		location.Name = fmt.Sprintf("Web shop %d", first+i)
		if locationType == outlet {
			location.Name = fmt.Sprintf("Shop %d", first+i)
			location.Terminals = []string{r.newTerminal(mid), r.newTerminal(mid)}
		}
		c.Locations = append(c.Locations, location)
	}
	return c
}

func (r *records) newTerminal(mid string) string {
	number := unusedNumber(r.midByTerminal, 8)
	r.midByTerminal[number] = mid
	return number
}

func sampleName(n int) string {
	names := []string{"Kavárna U Mostu", "Pekárna Na Rohu", "Květiny Šeřík", "Knihy Pod Věží", "Bistro Čtyři Stoly"}
	if n < len(names) {
		return names[n] + " s.r.o."
	}
	return fmt.Sprintf("%s %d s.r.o.", names[n%len(names)], n/len(names)+1)
}

func unusedNumber(taken map[string]string, length int) string {
	for {
		if number := digits(length); taken[number] == "" {
			return number
		}
	}
}

// digits may start with a zero, as real ids do, to catch code that reads them as numbers.
func digits(length int) string {
	number := make([]byte, length)
	for i := range number {
		number[i] = '0' + mathrand.N[byte](10)
	}
	return string(number)
}
