package emulator

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// records is all that outlives a restart, with its indexes. A record is replaced and never changed in place, so a
// copy stays safe to read after the Emulator's lock is released.
type records struct {
	journal journal

	keys          keyring
	customers     table[Customer]
	subscriptions table[Subscription]
	users         table[User]
	invitations   table[invitation]

	customerByBusinessID    map[string]string
	customersByMID          map[string][]string
	midByTerminal           map[string]string
	subscriptionsByCustomer map[string][]string
}

func openRecords(dir string) (*records, error) {
	r := &records{
		customerByBusinessID:    map[string]string{},
		customersByMID:          map[string][]string{},
		midByTerminal:           map[string]string{},
		subscriptionsByCustomer: map[string][]string{},
	}
	if dir == "" {
		return r, nil
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the emulator's folder: %w", err)
	}
	path := filepath.Join(dir, "emulator.jsonl")
	if err := readJournal(path, r.apply); err != nil {
		return nil, fmt.Errorf("read the emulator's data: %w", err)
	}
	if err := r.journal.start(path, r.entries); err != nil {
		return nil, fmt.Errorf("save the emulator's data: %w", err)
	}
	return r, nil
}

func (r *records) save(change entry) {
	r.journal.append(change)
	r.apply(change)
}

func (r *records) apply(change entry) {
	switch {
	case change.Keys != nil:
		r.keys = *change.Keys
	case change.Customer != nil:
		r.putCustomer(*change.Customer)
	case change.Subscription != nil:
		s := *change.Subscription
		old, _ := r.subscriptions.get(s.ID)
		r.subscriptions.put(s.ID, s)
		if s.CustomerKey != old.CustomerKey {
			r.subscriptionsByCustomer[s.CustomerKey] = append(r.subscriptionsByCustomer[s.CustomerKey], s.ID)
		}
	case change.User != nil:
		r.users.put(change.User.Username, *change.User)
	case change.Invitation != nil:
		r.invitations.put(change.Invitation.Code, *change.Invitation)
	}
}

func (r *records) putCustomer(c Customer) {
	old, _ := r.customers.get(c.Key)
	for _, location := range old.Locations {
		r.customersByMID[location.MID] = slices.DeleteFunc(r.customersByMID[location.MID], func(key string) bool { return key == c.Key })
	}
	r.customers.put(c.Key, c)
	r.customerByBusinessID[c.BusinessID] = c.Key
	for _, location := range c.Locations {
		r.customersByMID[location.MID] = append(r.customersByMID[location.MID], c.Key)
		for _, terminal := range location.Terminals {
			r.midByTerminal[terminal] = location.MID
		}
	}
}

func (r *records) subscriptionsOf(customerKey string) []Subscription {
	var all []Subscription
	for _, id := range r.subscriptionsByCustomer[customerKey] {
		s, _ := r.subscriptions.get(id)
		all = append(all, s)
	}
	return all
}

func (r *records) entries(yield func(entry) bool) {
	all := []entry{{Keys: &r.keys}}
	for _, c := range r.customers.rows {
		all = append(all, entry{Customer: &c})
	}
	for _, s := range r.subscriptions.rows {
		all = append(all, entry{Subscription: &s})
	}
	for _, u := range r.users.rows {
		all = append(all, entry{User: &u})
	}
	for _, i := range r.invitations.rows {
		all = append(all, entry{Invitation: &i})
	}
	slices.Values(all)(yield)
}
