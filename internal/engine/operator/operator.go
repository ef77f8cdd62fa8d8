// Package operator carries out the actions of package access, for the vendor API, the console and the Temporal UI alike.
package operator

import (
	"context"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// A Request is one action on one subscription.
type Request struct {
	access.Action
	access.Input
	// An action on an operation needs only OperationID. Without that, it is on the oldest one that it applies to.
	SubscriptionID, OperationID string
	// OnceFor, if set, has a request with the same value do nothing.
	OnceFor string
}

// Done is what came of a request.
type Done struct {
	*models.Subscription
	// UnderWay means that something is left to happen, and Repeated that the request had been made before.
	UnderWay, Repeated bool
}

// Perform applies a request. The relay tells the workflow.
func Perform(ctx context.Context, s *store.Store, r Request) (done Done, err error) {
	apply := func(l *models.Ledger, op *models.Operation) (err error) {
		if r.SubscriptionID != "" && l.ID != models.NormalID(r.SubscriptionID) {
			return models.ErrNotFound
		}
		if op == nil {
			if op = r.Target(l.Subscription); op == nil && r.OnOperation {
				return &models.ConflictError{Reason: "there is nothing to " + r.Name}
			}
		}
		done.Subscription = l.Subscription
		done.UnderWay, err = r.Apply(l, op, r.Input)
		return err
	}
	rule := func(l *models.Ledger) error { return apply(l, nil) }
	switch {
	case r.Name == access.Erase:
		done.Subscription, err = s.Erase(ctx, r.SubscriptionID, r.Actor)
	case r.OperationID != "":
		_, err = s.UpdateOperation(ctx, r.OperationID, apply)
	case r.OnceFor != "":
		var ran bool
		ran, err = s.Tables().UpdateOnce(ctx, r.SubscriptionID, r.OnceFor, rule)
		done.Repeated = !ran
	default:
		_, err = s.Update(ctx, r.SubscriptionID, rule)
	}
	return done, err
}
