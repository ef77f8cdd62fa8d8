package emulator

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"
)

// Status is a subscription's state as GPM sees it.
type Status string

// The seven states.
const (
	Activating Status = "ACTIVATING"
	Active     Status = "ACTIVE"
	Modifying  Status = "MODIFYING"
	Suspended  Status = "SUSPENDED"
	Paused     Status = "PAUSED"
	Ceasing    Status = "CEASING"
	Ceased     Status = "CEASED"
)

func allStatuses() []Status {
	return []Status{Activating, Active, Modifying, Suspended, Paused, Ceasing, Ceased}
}

// canBecome holds the only rules that the guide implies: a start happens once, and a cease is never undone.
func (s Status) canBecome(next Status) bool {
	switch s {
	case next:
		return true
	case Ceasing:
		return next == Ceased
	case Ceased:
		return false
	}
	return next != Activating
}

// Plan is what a subscription covers.
type Plan struct {
	OfferID      string   `json:"offer_id"`
	Capabilities []string `json:"capabilities"`
	Outlets      []string `json:"outlets"`
	Gateways     []string `json:"gateways"`
}

// clone also turns nil lists into empty ones.
func (p Plan) clone() Plan {
	p.Capabilities = append([]string{}, p.Capabilities...)
	p.Outlets = append([]string{}, p.Outlets...)
	p.Gateways = append([]string{}, p.Gateways...)
	return p
}

// Subscription is GPM's view of one subscription, formed from the partner's answers and reports.
type Subscription struct {
	// ID is the one that the partner chose.
	ID          string `json:"id"`
	CustomerKey string `json:"customer_key"`
	// OriginID names the order that started it.
	OriginID string `json:"origin_id"`
	Plan
	Status Status `json:"status"`
	// Attributes merges all that the partner has sent.
	Attributes map[string]string `json:"attributes"`
	// Reports holds the last 100 that reached this subscription, taken or refused, oldest first.
	Reports []Report `json:"reports"`
	// ReportsTaken counts all that were answered with 200.
	ReportsTaken int       `json:"reports_taken"`
	Created      time.Time `json:"created"`
	Modified     time.Time `json:"modified"`
}

func newSubscription(id, customerKey string) Subscription {
	return Subscription{ID: id, CustomerKey: customerKey, OriginID: uuid.NewString(), Status: Activating, Created: time.Now().UTC()}
}

func (s Subscription) clone() Subscription {
	s.Plan, s.Attributes, s.Reports = s.Plan.clone(), maps.Clone(s.Attributes), slices.Clone(s.Reports)
	for i := range s.Reports {
		s.Reports[i].Attributes = maps.Clone(s.Reports[i].Attributes)
	}
	return s
}

func (s *Subscription) become(status Status, attributes map[string]string) {
	merged := map[string]string{}
	maps.Copy(merged, s.Attributes)
	maps.Copy(merged, attributes)
	s.Status, s.Attributes, s.Modified = status, merged, time.Now().UTC()
}

// Subscription returns GPM's view of a subscription, if it has one.
func (e *Emulator) Subscription(id string) (Subscription, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	s, found := e.data.subscriptions.get(id)
	return s.clone(), found
}

// Subscriptions returns all of a customer's subscriptions, oldest first.
func (e *Emulator) Subscriptions(customerKey string) []Subscription {
	e.mu.Lock()
	defer e.mu.Unlock()
	all := e.data.subscriptionsOf(customerKey)
	for i := range all {
		all[i] = all[i].clone()
	}
	return all
}

// Await returns a subscription once GPM sees it in the given state. If ctx ends first, the error says what GPM sees.
func (e *Emulator) Await(ctx context.Context, id string, status Status) (Subscription, error) {
	for {
		s, found := e.Subscription(id)
		if s.Status == status {
			return s, nil
		}
		if e.pause(ctx, 10*time.Millisecond) {
			continue
		}
		cause := cmp.Or(ctx.Err(), e.life.Err())
		if !found {
			return s, fmt.Errorf("GPM knows no subscription %q: %w", id, cause)
		}
		return s, fmt.Errorf("GPM sees the subscription %q as %s, not %s: %w", id, s.Status, status, cause)
	}
}
