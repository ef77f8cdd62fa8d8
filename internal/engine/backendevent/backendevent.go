// Package backendevent makes what the backend is told of an operation.
package backendevent

import (
	"maps"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/models"
)

// For is the event for a call. It holds copies, because a [backend.Provisioner] is free to change what it is given.
func For(s *models.Subscription, call *models.Call, product string) backend.Event {
	op, target := call.Operation, models.NewPlan(call.Target.OfferID, call.Target.Items)
	event := backend.Event{
		Kind: op.Kind, AcceptedAt: op.AcceptedAt, OperationID: op.ID, Version: op.Version, Reason: op.Reason,
		Subscription: SubscriptionOf(s, target),
		Added:        target.Without(call.Completed), Removed: call.Completed.Without(target),
	}
	if event.Product, event.Subscription.Product = product, product; op.Kind == models.Modify {
		event.PreviousOfferID = call.Completed.OfferID
	}
	return event
}

// SubscriptionOf is who bought what, as the backend and an export spell it.
func SubscriptionOf(s *models.Subscription, plan models.Plan) backend.Subscription {
	return backend.Subscription{
		ID: s.GPMID(), Location: s.Location, Market: s.Market, BusinessID: s.BusinessID, CompanyKey: s.CompanyKey,
		Plan: plan, Attributes: maps.Clone(s.Attributes),
	}
}

// An Envelope is an event as a webhook carries it.
type Envelope struct {
	Type      string        `json:"type"`
	Timestamp time.Time     `json:"timestamp"`
	Data      backend.Event `json:"data"`
}

// Wrap puts an event into its envelope.
func Wrap(event backend.Event) Envelope {
	return Envelope{"subscription." + string(event.Kind), event.AcceptedAt.UTC().Truncate(time.Second), event}
}
