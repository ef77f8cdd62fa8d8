package trail

import (
	"context"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// An Entry is an event with, if it accepts an operation, what that means for the plan. What cannot be known is left out.
type Entry struct {
	models.Event
	OfferID string `json:"offer_id,omitempty"`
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
	var histories []*history
	var operations []*models.Operation
	err := db.Snapshot(ctx, func(tx *gorm.DB) (err error) {
		if histories, err = readHistories(tx, tx.Where("id IN ?", subscriptionIDs)); err != nil {
			return err
		}
		return tx.Select("id", "subscription_id", "version", "kind", "plan", "state", "ended_at").Order("version").
			Find(&operations, "id IN ? OR subscription_id IN ? AND ended_at IS NULL", operationIDs, subscriptionIDs).Error
	})
	for i, entry := range entries {
		h := slices.IndexFunc(histories, func(h *history) bool { return h.ID == entry.SubscriptionID })
		op := slices.IndexFunc(operations, func(op *models.Operation) bool { return op.ID == entry.OperationID })
		if entry.Type == models.EventAccepted && h >= 0 && op >= 0 {
			entries[i].describe(histories[h], operations[op], operations[:op])
		}
	}
	return entries, err
}

// describe compares, as the webhook does, with the plan that the backend has completed when the operation has its turn.
func (e *Entry) describe(h *history, op *models.Operation, earlier []*models.Operation) {
	before, known := h.planBefore(func(m milestone) bool {
		return m.OperationID == op.ID || op.EndedAt != nil && m.At.After(*op.EndedAt)
	})
	for _, other := range earlier {
		if op.EndedAt == nil && other.EndedAt == nil && other.SubscriptionID == h.ID && other.Plan != nil {
			before, known = *other.Plan, true // It is still ahead in the queue.
		}
	}
	after := before
	if op.Plan != nil {
		after, e.OfferID = *op.Plan, op.Plan.OfferID
	}
	if !known {
		return
	}
	if op.Kind == models.Activate {
		before = models.Plan{}
	}
	e.OfferID, e.Added, e.Removed = after.OfferID, new(after.Without(before)), new(before.Without(after))
	if before.OfferID != after.OfferID {
		e.FormerOfferID = before.OfferID
	}
}
