package erasure

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/workflows"
)

// deleteDueWorkflows works through the outbox of erasures.
func (e *Eraser) deleteDueWorkflows(ctx context.Context) error {
	var due []string
	err := e.Store.Tables().Read(ctx, func(db *gorm.DB) error {
		return db.Table("erasures").Where("due_at <= ?", clock.Now()).Order("due_at").Limit(2*perLook).Pluck("subscription_id", &due).Error
	})
	for _, id := range due {
		// It has had its turn whatever came of that, so the next run begins with others.
		if err := e.deleteWorkflowsOf(ctx, id); err != nil {
			return err
		}
	}
	return err
}

// deleteWorkflowsOf takes a subscription off the outbox only once a look, lookAgain after its erasure, finds no workflow.
func (e *Eraser) deleteWorkflowsOf(ctx context.Context, id string) error {
	var claimed bool
	db, now := e.Store.Tables(), clock.Now()
	err := db.Write(ctx, func(tx *gorm.DB) error {
		claim := tx.Exec("UPDATE erasures SET due_at = ? WHERE subscription_id = ? AND due_at <= ?", now.Add(lookAgain), id, now)
		claimed = claim.RowsAffected > 0
		return claim.Error
	})
	if err != nil || !claimed {
		return err
	}
	s, err := e.Store.Subscription(ctx, id)
	if err != nil || s.WaitingSince != nil { // A late request has it report CEASED again, which takes a workflow.
		return err
	}
	called, err := db.SentOperations(ctx, id)
	if err != nil {
		return err
	}
	ids := []string{workflows.SubscriptionID(id)}
	for _, operationID := range called {
		ids = append(ids, flow.VendorWorkflowID(operationID))
	}
	if found, err := e.DeleteWorkflows(ctx, ids); err != nil || found > 0 || now.Sub(*s.ErasedAt) < lookAgain {
		return err
	}
	return db.Transact(ctx, func(tx *gorm.DB) error {
		// An order that was being written down as turned away during the erasure still names the company.
		return errors.Join(tx.Exec("DELETE FROM turned_away WHERE subscription_id = ? AND business_id <> ''", id).Error,
			tx.Exec("DELETE FROM erasures WHERE subscription_id = ?", id).Error)
	})
}
