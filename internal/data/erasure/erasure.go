// Package erasure erases the subscriptions whose time has come, and deletes the workflows of all that were erased.
package erasure

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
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
	for clock.Sleep(ctx, lookEvery) {
		if e.Store.InRush() || time.Now().Before(restUntil) {
			continue
		}
		if err := errors.Join(e.eraseDue(ctx), e.deleteDueWorkflows(ctx)); err != nil && ctx.Err() == nil {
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
		return db.Table("subscriptions").Where("ceased_at <= ? AND erased_at IS NULL AND waiting_since IS NULL AND attention_difference = ''", clock.Now().Add(-after)).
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
