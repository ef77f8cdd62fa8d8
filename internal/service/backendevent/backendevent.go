// Package backendevent makes what the backend is told of an operation.
package backendevent

import (
	"maps"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/models"
)

// For is the event for a call. It holds copies, because a [backend.Provisioner] is free to change what it is given.
func For(s *models.Subscription, call *models.Call) backend.Event {
	op, target := call.Operation, models.NewPlan(call.Target.OfferID, call.Target.Items)
	return backend.Event{
		Kind: op.Kind, AcceptedAt: op.AcceptedAt, OperationID: op.ID, Version: op.Version, Reason: op.Reason,
		Subscription: backend.Subscription{
			ID: s.GPMID(), Location: s.Location, Market: s.Market, BusinessID: s.BusinessID, CompanyKey: s.CompanyKey,
			Plan: target, Attributes: maps.Clone(s.Attributes),
		},
		Added: target.Without(call.Completed), Removed: call.Completed.Without(target),
	}
}
