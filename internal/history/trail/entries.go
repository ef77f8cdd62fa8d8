package trail

import (
	"context"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// An Entry is an event with, if it accepts an operation, what that means for the plan. What cannot be known is left out.
type Entry struct {
	models.Event
	OfferID string `json:"offer_id,omitempty"`
	// OfferName is for whoever knows the settings to fill in.
	OfferName string `json:"offer_name,omitempty"`
	// FormerOfferID is set for a change to another offer.
	FormerOfferID string        `json:"former_offer_id,omitempty"`
	Added         *models.Items `json:"added,omitempty"`
	Removed       *models.Items `json:"removed,omitempty"`
}

// Describe makes entries of up to a thousand events, of any subscriptions.
func Describe(ctx context.Context, db tables.DB, events []models.Event) ([]Entry, error) {
	entries := make([]Entry, len(events))
	var subscriptionIDs, operationIDs []string
	for i, event := range events {
		if entries[i].Event = event; event.Type == models.EventAccepted {
			subscriptionIDs, operationIDs = append(subscriptionIDs, event.SubscriptionID), append(operationIDs, event.OperationID)
		}
	}
	if len(operationIDs) == 0 {
		return entries, nil
	}
	changes := make([]*planChange, len(entries))
	err := db.Snapshot(ctx, func(tx *gorm.DB) error {
		found, err := histories.Of(tx, subscriptionIDs)
		if err != nil {
			return err
		}
		operations, err := histories.Operations(tx, operationIDs, subscriptionIDs)
		if err != nil {
			return err
		}
		var plans []*histories.Plan
		for i, event := range events {
			op := slices.IndexFunc(operations, func(op histories.Operation) bool { return op.ID == event.OperationID })
			if h := found[event.SubscriptionID]; event.Type == models.EventAccepted && h != nil && op >= 0 {
				changes[i] = changeBy(h, operations[op], operations[:op])
				plans = append(plans, changes[i].before.Plan, changes[i].Plan)
			}
		}
		return histories.Load(tx, plans)
	})
	if err != nil {
		return nil, err
	}
	for i, change := range changes {
		if change != nil {
			entries[i].describe(change)
		}
	}
	return entries, nil
}

// A planChange is an operation with the plan that it meets.
type planChange struct {
	histories.Operation
	before planInForce
}

// changeBy compares, as the webhook does, with the plan that the backend has completed when the operation has its turn.
func changeBy(h *histories.History, op histories.Operation, earlier []histories.Operation) *planChange {
	before := planBefore(h, func(m histories.Milestone) bool {
		return m.OperationID == op.ID || op.EndedAt != nil && m.At.After(*op.EndedAt)
	})
	for _, other := range earlier {
		if op.EndedAt == nil && other.EndedAt == nil && other.SubscriptionID == h.ID && other.Plan != nil {
			before = planInForce{other.Plan, true} // It is still ahead in the queue.
		}
	}
	return &planChange{op, before}
}

func (e *Entry) describe(change *planChange) {
	before := change.before.Plan.Plan
	after := before
	if change.Plan != nil {
		after, e.OfferID = change.Plan.Plan, change.Plan.OfferID
	}
	if !change.before.known {
		return
	}
	if change.Kind == models.Activate {
		before = models.Plan{}
	}
	e.OfferID, e.Added, e.Removed = after.OfferID, new(after.Without(before)), new(before.Without(after))
	if before.OfferID != after.OfferID {
		e.FormerOfferID = before.OfferID
	}
}
