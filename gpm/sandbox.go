package gpm

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
)

const sandboxScope = "manage_sandbox_data"

// ErrLiveSandbox is returned when the sandbox is asked for in the live environment.
var ErrLiveSandbox = errors.New("the sandbox is not for the live environment: use uat1 or uat2")

// A Sandbox makes test customers and orders.
type Sandbox struct{ client *Client }

// Sandbox opens the sandbox API, unless the client's environment or API address is the live one.
func (c *Client) Sandbox() (*Sandbox, error) {
	isLiveAPI := func(l Location) bool {
		return strings.EqualFold("https://"+c.api.Hostname(), EndpointsFor(Live, l).APIURL)
	}
	if c.config.Endpoints.Environment == Live || slices.ContainsFunc(Locations(), isLiveAPI) {
		return nil, ErrLiveSandbox
	}
	return &Sandbox{client: c}, nil
}

// A Receipt is how the sandbox confirms a call.
type Receipt struct {
	Code        string `json:"code"`
	Message     string `json:"message"`
	Description string `json:"description"`
}

// A SandboxLocation is an outlet or a gateway of a test customer.
type SandboxLocation struct {
	MID    string `json:"locid"`
	Number string `json:"location_number"`
}

// A SandboxCustomer is a test customer, or the part of one that a call added.
type SandboxCustomer struct {
	Receipt
	Key      string            `json:"customer_key,omitempty"`
	Outlets  []SandboxLocation `json:"outlets,omitzero"`
	Gateways []SandboxLocation `json:"gateways,omitzero"`
}

// An Invitation is a link that pairs whoever opens it with a test customer.
type Invitation struct {
	Receipt
	URL string `json:"invitation_url"`
}

// An Order has been taken by the sandbox. GPM calls the vendor about it within a minute.
type Order struct {
	Receipt
	ID string `json:"order_id"`
}

// A SandboxSubscription is GPM's view of a test customer's subscription.
type SandboxSubscription struct {
	ID       string `json:"subscription_id"`
	OfferID  string `json:"offer_id"`
	Status   string `json:"status"`
	OriginID string `json:"origin_id"`
	Created  Time   `json:"created,omitzero"`
	Modified Time   `json:"modified,omitzero"`
}

type mids struct {
	Outlets  []string `json:"outlets,omitempty"`
	Gateways []string `json:"gateways,omitempty"`
}

type order struct {
	CustomerKey    string `json:"customer_key"`
	OfferID        string `json:"offer_id"`
	Operation      string `json:"operation"`
	SubscriptionID string `json:"subscription_id,omitempty"`
}

func post[T any](ctx context.Context, s *Sandbox, body any, path ...string) (T, error) {
	call := call{method: http.MethodPost, body: body, tokens: s.client.sandboxTokens}
	return fetch[T](ctx, s.client, call, append([]string{"sandbox"}, path...)...)
}

// CreateCustomer makes a test customer with the given MIDs, which must be new to GPM. Given none, GPM makes some up.
func (s *Sandbox) CreateCustomer(ctx context.Context, outlets, gateways []string) (SandboxCustomer, error) {
	created, err := post[struct {
		SandboxCustomer
		CompanyKey string `json:"company_key"` // the key's older name
	}](ctx, s, mids{outlets, gateways}, "customers")
	if created.Key = cmp.Or(created.Key, created.CompanyKey); err == nil && created.Key == "" {
		err = errors.New("GPM's reply names no customer_key")
	}
	return created.SandboxCustomer, err
}

// Invite makes a link that pairs a user with the customer.
func (s *Sandbox) Invite(ctx context.Context, customerKey string) (Invitation, error) {
	return post[Invitation](ctx, s, map[string]string{"customer_key": customerKey}, "users")
}

// AddOutlets gives the customer more outlets, and returns those added.
func (s *Sandbox) AddOutlets(ctx context.Context, customerKey string, outlets ...string) (SandboxCustomer, error) {
	return post[SandboxCustomer](ctx, s, mids{Outlets: outlets}, "customers", customerKey, "add-outlets")
}

// RemoveOutlets takes outlets from the customer.
func (s *Sandbox) RemoveOutlets(ctx context.Context, customerKey string, outlets ...string) (Receipt, error) {
	return post[Receipt](ctx, s, mids{Outlets: outlets}, "customers", customerKey, "remove-outlets")
}

// AddGateways gives the customer more gateways, and returns those added under Gateways.
func (s *Sandbox) AddGateways(ctx context.Context, customerKey string, gateways ...string) (SandboxCustomer, error) {
	added, err := post[SandboxCustomer](ctx, s, mids{Gateways: gateways}, "customers", customerKey, "add-gateways")
	if len(added.Gateways) == 0 { // GPM lists them as outlets
		added.Gateways, added.Outlets = added.Outlets, nil
	}
	return added, err
}

// RemoveGateways takes gateways from the customer.
func (s *Sandbox) RemoveGateways(ctx context.Context, customerKey string, gateways ...string) (Receipt, error) {
	return post[Receipt](ctx, s, mids{Gateways: gateways}, "customers", customerKey, "remove-gateways")
}

// Start orders a new subscription.
func (s *Sandbox) Start(ctx context.Context, customerKey, offerID string) (Order, error) {
	return post[Order](ctx, s, order{customerKey, offerID, "ADD", ""}, "orders")
}

// Update orders a change to a subscription.
func (s *Sandbox) Update(ctx context.Context, customerKey, offerID, subscriptionID string) (Order, error) {
	return post[Order](ctx, s, order{customerKey, offerID, "MODIFY", subscriptionID}, "orders")
}

// Cease orders the end of a subscription.
func (s *Sandbox) Cease(ctx context.Context, customerKey, offerID, subscriptionID string) (Order, error) {
	return post[Order](ctx, s, order{customerKey, offerID, "REMOVE", subscriptionID}, "orders")
}

// Subscriptions lists the customer's subscriptions to this vendor's offers.
func (s *Sandbox) Subscriptions(ctx context.Context, customerKey string) ([]SandboxSubscription, error) {
	found, err := fetch[struct {
		Items []SandboxSubscription `json:"items"`
	}](ctx, s.client, call{method: http.MethodGet, tokens: s.client.sandboxTokens},
		"sandbox", "customers", customerKey, "subscriptions")
	return found.Items, err
}
