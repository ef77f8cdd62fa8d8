// Package backend is the contract between gpmbridge and the vendor's own system.
//
// A [Provisioner] carries out operations. The usual one is a [Webhook], which posts
// each to the vendor's server; there, a Go program can mount a [Handler].
package backend

import (
	"context"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

// A Provisioner carries out operations on the vendor's system.
//
// An event comes at least once, with the same OperationID each time, and one at a time for a subscription.
// Returning a [*Refusal] is a final no. Any other error is a temporary failure, and the event comes again.
// Provision must return once ctx ends, because the next call may then begin.
type Provisioner interface {
	Provision(ctx context.Context, event Event) (Result, error)
}

// ProvisionerFunc makes a function a [Provisioner].
type ProvisionerFunc func(ctx context.Context, event Event) (Result, error)

// Provision calls f.
func (f ProvisionerFunc) Provision(ctx context.Context, event Event) (Result, error) {
	return f(ctx, event)
}

// Manual leaves every operation for a person to complete or reject.
type Manual struct{}

// Provision answers "later".
func (Manual) Provision(context.Context, Event) (Result, error) { return Result{Later: true}, nil }

// An Event asks for one operation.
type Event struct {
	Kind models.Kind `json:"-"`
	// AcceptedAt is when the operation was accepted.
	AcceptedAt  time.Time `json:"-"`
	OperationID string    `json:"operation_id"`
	// Version only grows within a subscription. Drop an event older than one already carried out.
	Version int64 `json:"version"`
	// Reason is the vendor's own, for a suspend, pause, resume or cease that they asked for.
	Reason string `json:"reason"`
	// Product is the subscription's, and PreviousOfferID the offer that a change starts from.
	Product         string `json:"product,omitempty"`
	PreviousOfferID string `json:"previous_offer_id,omitempty"`
	// Subscription is the target to end up with.
	Subscription Subscription `json:"subscription"`
	// Added and Removed compare the target with what the backend last completed.
	Added   models.Items `json:"added"`
	Removed models.Items `json:"removed"`
}

// A Subscription is who bought what.
type Subscription struct {
	ID         string `json:"id"`
	Location   string `json:"location"`
	Market     string `json:"market"`
	BusinessID string `json:"business_id"`
	CompanyKey string `json:"company_key"`
	// Product is empty for an offer that has none.
	Product string `json:"product,omitempty"`
	models.Plan
	Attributes map[string]string `json:"attributes"`
}

// A Result is an operation carried out, or with Later one that is under way.
type Result struct {
	// Later promises a call to the vendor API's complete or reject.
	Later bool
	// Attributes merge into the subscription's, and go to GPM. With Later they go once the operation is complete.
	Attributes map[string]string
}

// A Refusal is the error by which a [Provisioner] declines an operation for good.
type Refusal = models.Refusal

const typePrefix = "subscription."

// envelope is an event as the Standard Webhooks scheme wraps it.
type envelope struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      Event     `json:"data"`
}
