package conformance

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/gpmbridge/gpmbridge/emulator"
)

// marketplace is a running emulator, driven through its control routes. Orders that may succeed go through it, so
// that it knows the subscriptions that the partner then reports on.
type marketplace struct {
	url string
}

func (m marketplace) do(ctx context.Context, method, path string, in, out any) error {
	body, err := json.Marshal(in)
	if err != nil {
		return err
	}
	a, err := call(ctx, method, m.url+"/emulator/"+path, http.Header{}, body)
	if err != nil {
		return fmt.Errorf("%w without the emulator that the partner trusts (start one with `gpmbridge-dev gpm`, or name it with --gpm): %w", errSetUp, err)
	}
	var failure struct{ Description string }
	if a.status == http.StatusBadGateway && json.Unmarshal(a.body, &failure) == nil {
		return errors.New(failure.Description) // The partner did not answer the emulator.
	}
	if a.status != http.StatusOK || json.Unmarshal(a.body, out) != nil {
		return fmt.Errorf("%w: the emulator at %s (see --gpm) answered %v", errSetUp, m.url, a)
	}
	return nil
}

func (m marketplace) newCustomer(ctx context.Context) (c emulator.Customer, err error) {
	err = m.do(ctx, http.MethodPost, "customers", emulator.NewCustomer{Name: "Conformance check"}, &c)
	return c, err
}

func (m marketplace) token(ctx context.Context, changes object) (string, error) {
	var out struct{ Token string }
	err := m.do(ctx, http.MethodPost, "token", changes, &out)
	return out.Token, err
}

// exchange is an order and its answer.
type exchange struct {
	answer
	verb, requestID, subscriptionID string
}

func (x exchange) expectAccepted() error {
	return x.expect("the "+x.verb, http.StatusOK, http.StatusCreated)
}

// order takes start, update or cease as its verb.
func (m marketplace) order(ctx context.Context, verb string, order emulator.Order) (exchange, error) {
	var a emulator.Answer
	err := m.do(ctx, http.MethodPost, verb, order, &a)
	return exchange{answer{a.Status, a.Header, []byte(a.Body)}, verb, a.RequestID, a.SubscriptionID}, err
}

// await waits until the emulator sees a subscription in a state.
func (m marketplace) await(ctx context.Context, id string, want emulator.Status, wait time.Duration) error {
	deadline := time.Now().Add(wait)
	for {
		var s emulator.Subscription
		if err := m.do(ctx, http.MethodGet, "subscriptions/"+url.PathEscape(id), nil, &s); err != nil || s.Status == want {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("after %v GPM still sees %s, not %s", wait, s.Status, want)
		}
		time.Sleep(50 * time.Millisecond)
	}
}
