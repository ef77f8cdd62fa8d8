package devstack

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	patience     = time.Minute
	lookInterval = 25 * time.Millisecond
)

// A purchase is one subscription, handled from outside: through the emulator as its customer, and the vendor API as its vendor.
type purchase struct {
	*Stack
	customer emulator.Customer
	id       string
}

// view is what the vendor API shows of a subscription.
type view struct {
	Status     models.Status
	WaitingFor string      `json:"waiting_for"`
	Open       []operation `json:"open_operations"`
}

type operation struct{ State models.State }

func settled(v view) bool { return v.WaitingFor == "" }

// atRest also takes a change that was refused, which no waiting will finish.
func atRest(v view) bool { return settled(v) || slices.Contains(v.Open, operation{models.Blocked}) }

func (p *purchase) buy(ctx context.Context, plan emulator.Plan) error {
	answer, err := p.gpm.Start(ctx, emulator.Order{CustomerKey: p.customer.Key, Plan: plan})
	p.id = answer.SubscriptionID
	return accepted(answer, err)
}

func (p *purchase) change(ctx context.Context, plan emulator.Plan) error {
	return accepted(p.gpm.Update(ctx, emulator.Order{SubscriptionID: p.id, Plan: plan}))
}

func (p *purchase) cancel(ctx context.Context) error {
	return accepted(p.gpm.Cease(ctx, emulator.Order{SubscriptionID: p.id}))
}

func (p *purchase) ask(ctx context.Context, kind models.Kind, reason string) error {
	return p.api.Post(ctx, p.route()+"/"+string(kind), map[string]string{"reason": reason}, &view{})
}

func (p *purchase) route() string { return "/v1/subscriptions/" + p.id }

func accepted(answer emulator.Answer, err error) error {
	if err == nil && !answer.Accepted() {
		return fmt.Errorf("the service answered GPM with %d: %s", answer.Status, answer.Reason)
	}
	return err
}

// until watches the subscription. If it runs out of patience, the error says what holds the work up.
func (p *purchase) until(ctx context.Context, condition func(view) bool) (view, error) {
	for deadline := time.Now().Add(patience); ; time.Sleep(lookInterval) {
		var v view
		if err := p.api.Get(ctx, p.route(), &v); err != nil || condition(v) {
			return v, err
		}
		if time.Now().After(deadline) {
			return v, fmt.Errorf("after %s the subscription is %s. %s", patience, v.Status, v.WaitingFor)
		}
	}
}

// planFor covers all of the customer's outlets and gateways.
func (p *purchase) planFor(offerID string, capabilities ...string) emulator.Plan {
	return emulator.Plan{OfferID: offerID, Capabilities: capabilities, Outlets: p.customer.Outlets(), Gateways: p.customer.Gateways()}
}

// customerNamed creates the customer on first use.
func (s *Stack) customerNamed(name string) (customer emulator.Customer, created bool) {
	for _, customer := range s.gpm.Customers() {
		if customer.Name == name {
			return customer, false
		}
	}
	return s.gpm.CreateCustomer(emulator.NewCustomer{Name: name}), true
}
