package conformance

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/gpmbridge/gpmbridge/emulator"
)

// Partner is any implementation of the three routes that GPM calls.
type Partner struct {
	// URL is the part before /subscriptions.
	URL string
	// GPM is the address of a running emulator, which the partner trusts and reports to.
	GPM string
	// OfferID is an offer that it sells.
	OfferID string
	// Wait is how long a report may take to follow a 201.
	Wait time.Duration
}

type partner struct {
	Partner
	gpm marketplace
	// life is the order of the subscription that the first rules take from start to cease, one after another.
	life emulator.Order
	// accepted holds that subscription's successful exchanges.
	accepted []exchange
	customer emulator.Customer
}

// Check orders a few subscriptions from the partner, ceases each, and reports every rule as it is decided.
// An error means that the check could not be run.
func (target Partner) Check(ctx context.Context, report func(Result)) error {
	target.URL = strings.TrimRight(target.URL, "/")
	p := &partner{Partner: target, gpm: marketplace{url: strings.TrimRight(target.GPM, "/")}}
	err := reach(ctx, p.URL)
	if err != nil {
		return err
	}
	if p.customer, err = p.gpm.newCustomer(ctx); err != nil {
		return err
	}
	p.life = p.orderFor(p.customer)
	return run(ctx, slices.Concat(p.lifeRules(), p.startRules(), p.errorRules(), p.tokenRules()), report)
}

// orderFor spells the offer in upper case, as GPM may.
func (p *partner) orderFor(c emulator.Customer) emulator.Order {
	return emulator.Order{
		PartnerURL: p.URL, CustomerKey: c.Key,
		Plan: emulator.Plan{OfferID: strings.ToUpper(p.OfferID), Outlets: c.Outlets(), Gateways: c.Gateways()},
	}
}

func (p *partner) lifeRules() []rule {
	const (
		accept = "Answer 200 when the work is done, or 201 when it has begun. "
		report = "After a 201, PUT the status to GPM's /v1/subscriptions/{id}, and try again on 404, 429 and 5xx. --wait allows more time."
	)
	return []rule{
		{"accepts a start", accept + "After a 401 or 403, have the partner trust the emulator; after a 400, name an offer with --offer.", p.startsLife},
		{"brings a start to ACTIVE", report, p.reaches("start", emulator.Active)},
		{"accepts an update", accept + "The body is the whole target, without the customer.", p.updatesLife},
		{"brings an update to ACTIVE", report, p.reaches("update", emulator.Active)},
		{"accepts a cease", accept + "The request has no body.", p.continuesLife("cease")},
		{"brings a cease to CEASED", report, p.reaches("cease", emulator.Ceased)},
		{"refuses to update what has ceased", "Answer 422, or 404 if you no longer know it: a success would have GPM bill again.", p.onceStarted(p.refusesUpdateOfCeased)},
		{"answers with subscription_id and attributes", "Answer a start and an update with the subscription's UUID and an attributes object.", p.onceStarted(p.answersInForm)},
		{"echoes RequestID", "Copy the request's RequestID header to every answer, errors too.", p.echoesRequestID},
	}
}

func (p *partner) advance(ctx context.Context, verb string) (exchange, error) {
	x, err := p.gpm.order(ctx, verb, p.life)
	if err == nil {
		err = x.expectAccepted()
	}
	if err == nil {
		p.accepted = append(p.accepted, x)
	}
	return x, err
}

func (p *partner) startsLife(ctx context.Context) error {
	x, err := p.advance(ctx, "start")
	if err != nil {
		return err
	}
	if p.life.SubscriptionID = x.subscriptionID; x.subscriptionID == "" {
		return fmt.Errorf("the answer has no subscription_id: %v", x.answer)
	}
	return nil
}

func (p *partner) updatesLife(ctx context.Context) error {
	p.life.Gateways = nil
	return p.continuesLife("update")(ctx)
}

func (p *partner) continuesLife(verb string) func(context.Context) error {
	return p.onceStarted(func(ctx context.Context) error {
		_, err := p.advance(ctx, verb)
		return err
	})
}

func (p *partner) onceStarted(check func(context.Context) error) func(context.Context) error {
	return func(ctx context.Context) error {
		if p.life.SubscriptionID == "" {
			return errors.New("no start has succeeded, so this cannot be tried")
		}
		return check(ctx)
	}
}

func (p *partner) reaches(verb string, status emulator.Status) func(context.Context) error {
	return p.onceStarted(func(ctx context.Context) error {
		if p.accepted[len(p.accepted)-1].verb != verb {
			return fmt.Errorf("the %s was not accepted", verb)
		}
		return p.gpm.await(ctx, p.life.SubscriptionID, status, p.Wait)
	})
}

func (p *partner) refusesUpdateOfCeased(ctx context.Context) error {
	p.life.Gateways = p.customer.Gateways()
	x, err := p.gpm.order(ctx, "update", p.life)
	if err != nil {
		return err
	}
	return x.expect("the update", http.StatusUnprocessableEntity, http.StatusNotFound)
}

func (p *partner) answersInForm(context.Context) error {
	for _, x := range p.accepted {
		var body struct{ Attributes object }
		wellFormed := json.Unmarshal(x.body, &body) == nil && body.Attributes != nil &&
			uuid.Validate(x.subscriptionID) == nil && strings.EqualFold(x.subscriptionID, p.life.SubscriptionID)
		if !wellFormed && x.verb != "cease" {
			return fmt.Errorf("the %s was answered with %v", x.verb, x.answer)
		}
	}
	return nil
}

func (p *partner) echoesRequestID(ctx context.Context) error {
	refused, err := p.direct(ctx, p.routes()[0], "")
	if err != nil {
		return err
	}
	for _, x := range slices.Concat(p.accepted, []exchange{refused}) {
		if echoed := x.header.Get("RequestID"); echoed != x.requestID {
			return fmt.Errorf("the %d to a %s has the RequestID %.60q, not %q", x.status, x.verb, echoed, x.requestID)
		}
	}
	return nil
}

func (p *partner) startRules() []rule {
	const eitherName = "GPM's documents use both company_key and customer_key for one value. Take either."
	return []rule{
		{"takes a start without outlets and gateways", "Both lists may be left out. Read that as empty.", p.takesStartWithout("outlets", "gateways")},
		{"takes a start with company_key alone", eitherName, p.takesStartWithout("customer_key")},
		{"takes a start with customer_key alone", eitherName, p.takesStartWithout("company_key")},
		{
			"starts once for a repeated request",
			"The guide does not say whether GPM retries. Answer the same RequestID and body with the same subscription, or a lost reply bills twice.",
			p.startsOnce,
		},
	}
}

// starts sends a new customer's order so many times, ceases what comes of it, and returns the different ids.
func (p *partner) starts(ctx context.Context, times int, omit []string) (ids []string, err error) {
	c, err := p.gpm.newCustomer(ctx)
	if err != nil {
		return nil, err
	}
	order := p.orderFor(c)
	order.RequestID, order.Omit = uuid.NewString(), omit
	for range times {
		x, err := p.gpm.order(ctx, "start", order)
		if err == nil {
			err = x.expectAccepted()
		}
		if err != nil {
			return nil, err
		}
		if !slices.Contains(ids, x.subscriptionID) {
			ids = append(ids, x.subscriptionID)
			defer p.tidy(ctx, x.subscriptionID)
		}
	}
	return ids, nil
}

func (p *partner) tidy(ctx context.Context, id string) {
	_, _ = p.gpm.order(ctx, "cease", emulator.Order{PartnerURL: p.URL, SubscriptionID: id}) // Other rules judge the cease.
}

func (p *partner) takesStartWithout(fields ...string) func(context.Context) error {
	return func(ctx context.Context) error {
		_, err := p.starts(ctx, 1, fields)
		return err
	}
}

func (p *partner) startsOnce(ctx context.Context) error {
	ids, err := p.starts(ctx, 2, nil)
	if len(ids) > 1 {
		return fmt.Errorf("one request sent twice made the subscriptions %.60q", ids)
	}
	return err
}
