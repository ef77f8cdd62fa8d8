package emulator

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"
)

// Order is a request to the partner. Start needs CustomerKey and Plan, Update needs SubscriptionID and Plan, and Cease
// needs SubscriptionID. The emulator sends it even where its own view says that it cannot succeed.
type Order struct {
	CustomerKey    string `json:"customer_key,omitempty"`
	SubscriptionID string `json:"subscription_id,omitempty"`
	Plan
	// RequestID is random unless set. Set it to send an order again.
	RequestID string `json:"request_id,omitempty"`
	// Omit names fields to leave out of the body, such as "gateways".
	Omit []string `json:"omit,omitempty"`
	// PartnerURL sends this one order to another partner.
	PartnerURL string `json:"partner_url,omitempty"`

	// origin is the id that the sandbox gave the order.
	origin string
}

// Start orders a new subscription, and returns the partner's answer. An error means that there was none, or that it
// was a success without a subscription id. Like Update and Cease, it tries once.
func (e *Emulator) Start(ctx context.Context, order Order) (Answer, error) {
	customer, found := e.customer(order.CustomerKey)
	if !found {
		return Answer{}, fmt.Errorf("no customer has the key %q", order.CustomerKey)
	}
	fields := order.fields()
	fields["market"], fields["business_id"] = customer.Market, customer.BusinessID
	fields["company_key"], fields["customer_key"] = customer.Key, customer.Key // GPM's documents use both names.
	answer, err := e.send(ctx, order, http.MethodPost, "/subscriptions", fields)
	if err != nil || !answer.Accepted() {
		return answer, err
	}
	if answer.SubscriptionID == "" {
		return answer, fmt.Errorf("the partner answered %d without a subscription_id", answer.Status)
	}

	e.mu.Lock()
	defer e.mu.Unlock()
	s, known := e.data.subscriptions.get(answer.SubscriptionID)
	if !known {
		s = newSubscription(answer.SubscriptionID, customer.Key)
		s.OriginID = cmp.Or(order.origin, s.OriginID)
	}
	if s.OfferID == "" { // It is new, or under AcceptUnknown its report came first.
		s.CustomerKey, s.Plan = customer.Key, order.clone()
	}
	// The answer to a repeated start does not undo what has happened since.
	if s.Status == Activating {
		s.become(answer.pick(Active, Activating), answer.Attributes)
	}
	e.data.save(entry{Subscription: &s})
	return answer, nil
}

// Update orders a subscription to become exactly order.Plan.
func (e *Emulator) Update(ctx context.Context, order Order) (Answer, error) {
	before, _ := e.Subscription(order.SubscriptionID)
	answer, err := e.send(ctx, order, http.MethodPut, order.path(), order.fields())
	e.settle(order, answer, func(s *Subscription) Status {
		s.Plan = order.clone()
		if s.ReportsTaken > before.ReportsTaken {
			return answer.pick(Active, s.Status) // The report has overtaken the 201.
		}
		return answer.pick(Active, Modifying)
	})
	return answer, err
}

// Cease orders the end of a subscription.
func (e *Emulator) Cease(ctx context.Context, order Order) (Answer, error) {
	answer, err := e.send(ctx, order, http.MethodDelete, order.path(), nil)
	e.settle(order, answer, func(*Subscription) Status { return answer.pick(Ceased, Ceasing) })
	return answer, err
}

func (o Order) fields() object {
	plan := o.clone()
	return object{"offer_id": plan.OfferID, "capabilities": plan.Capabilities, "outlets": plan.Outlets, "gateways": plan.Gateways}
}

func (o Order) path() string { return "/subscriptions/" + url.PathEscape(o.SubscriptionID) }

// settle brings GPM's view up to date with the answer to an update or a cease.
func (e *Emulator) settle(order Order, answer Answer, change func(*Subscription) Status) {
	e.mu.Lock()
	defer e.mu.Unlock()
	s, found := e.data.subscriptions.get(order.SubscriptionID)
	if !found || !answer.Accepted() {
		return
	}
	if next := change(&s); s.Status.canBecome(next) {
		s.become(next, answer.Attributes)
		e.data.save(entry{Subscription: &s})
	}
}

// strand shows an order as under way, though the partner never got it.
func (e *Emulator) strand(order Order, method string) {
	e.settle(order, Answer{Status: http.StatusCreated}, func(s *Subscription) Status {
		if method == http.MethodDelete {
			return Ceasing
		}
		s.Plan = order.clone()
		return Modifying
	})
}

func (e *Emulator) send(ctx context.Context, order Order, method, path string, fields object) (Answer, error) {
	e.mu.Lock()
	partner := strings.TrimRight(cmp.Or(order.PartnerURL, e.partnerURL), "/")
	e.mu.Unlock()
	var body []byte
	if fields != nil {
		for _, name := range order.Omit {
			delete(fields, name)
		}
		body, _ = json.Marshal(fields) // It holds only strings.
	}
	fault := e.faults.take(candidate{target: Orders, subscriptionID: order.SubscriptionID})
	call := Call{Target: Orders, Method: method, Path: path, Request: excerpt(body), Fault: fault.Effect}
	try := func(requestID string) (Answer, error) {
		call.At, call.RequestID = time.Now(), requestID
		answer, err := e.exchange(ctx, fault, partner, call, body)
		call.Status, call.Reply, call.Error = answer.Status, excerpt([]byte(answer.Body)), ""
		if err != nil {
			call.Error, answer = err.Error(), Answer{}
		}
		e.calls.add(call)
		answer.RequestID = requestID
		return answer, err
	}

	answer, err := try(cmp.Or(order.RequestID, uuid.NewString()))
	switch fault.Effect {
	case Repeat:
		return try(answer.RequestID)
	case Strand:
		e.strand(order, method)
	case RepeatNewID:
		return try(uuid.NewString())
	}
	return answer, err
}
