// Package erasure erases the subscriptions whose time has come, and deletes the workflows of all that were erased.
package erasure

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/service/flow"
	"github.com/gpmbridge/gpmbridge/internal/service/tables"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/workflows"
)

const (
	lookEvery = time.Second
	// perLook keeps a backlog of years from crowding orders out.
	perLook = 20
	// lookAgain is past the time that a relay may take to start a workflow with what it read before the erasure.
	lookAgain = 10 * time.Second
	// restAfterFailure spares the log, while Temporal is down or does not allow deleting.
	restAfterFailure = 30 * time.Second
)

// An Eraser may run in any number of processes at once.
type Eraser struct {
	Store *store.Store
	// After is how long after its cease a subscription is erased, or 0 for never.
	After           func() time.Duration
	DeleteWorkflows func(ctx context.Context, ids []string) (found int, err error)
	Log             *slog.Logger
}

// Run works until ctx ends.
func (e *Eraser) Run(ctx context.Context) {
	var restUntil time.Time
	for tables.Sleep(ctx, lookEvery) {
		if e.Store.InRush() || time.Now().Before(restUntil) {
			continue
		}
		if err := errors.Join(e.eraseDue(ctx), e.clearTemporal(ctx)); err != nil && ctx.Err() == nil {
			e.Log.Warn("Erasing failed, and will be tried again", "error", err)
			restUntil = time.Now().Add(restAfterFailure)
		}
	}
}

func (e *Eraser) eraseDue(ctx context.Context) error {
	after := e.After()
	if after <= 0 {
		return nil
	}
	var due []string
	failures := e.Store.Tables().Read(ctx, func(db *gorm.DB) error {
		return db.Table("subscriptions").Where("ceased_at <= ? AND erased_at IS NULL AND waiting_since IS NULL AND attention_difference = ''", tables.Now().Add(-after)).
			Order("ceased_at").Limit(perLook).Pluck("id", &due).Error
	})
	for _, id := range due {
		_, err := e.Store.Erase(ctx, id, models.ActorBridge)
		if _, notYet := errors.AsType[*models.ConflictError](err); !notYet {
			failures = errors.Join(failures, err)
		}
	}
	return failures
}

func (e *Eraser) clearTemporal(ctx context.Context) error {
	var due []string
	err := e.Store.Tables().Read(ctx, func(db *gorm.DB) error {
		return db.Table("erasures").Where("due_at <= ?", tables.Now()).Order("due_at").Limit(2*perLook).Pluck("subscription_id", &due).Error
	})
	for i := 0; err == nil && i < len(due); i++ {
		err = e.deleteWorkflowsOf(ctx, due[i])
	}
	return err
}

func (e *Eraser) deleteWorkflowsOf(ctx context.Context, id string) error {
	var claimed bool
	var called []string
	db, now := e.Store.Tables(), tables.Now()
	err := db.Transact(ctx, func(tx *gorm.DB) error {
		claim := tx.Exec("UPDATE erasures SET due_at = ? WHERE subscription_id = ? AND due_at <= ?", now.Add(lookAgain), id, now)
		claimed = claim.RowsAffected > 0
		return errors.Join(claim.Error, tx.Table("operations").Where("subscription_id = ? AND attempts > 0", id).Pluck("id", &called).Error)
	})
	if err != nil || !claimed {
		return err
	}
	s, err := e.Store.Subscription(ctx, id)
	if err != nil || s.WaitingSince != nil { // A late request has it report CEASED again, which takes a workflow.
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
