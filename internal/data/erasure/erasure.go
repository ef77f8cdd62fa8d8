// Package erasure erases the subscriptions whose time has come, and deletes the workflows of all that were erased.
package erasure

import (
	"context"
	"errors"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	lookEvery = time.Second
	// perLook keeps a backlog of years from crowding orders out.
	perLook = 20
	// lookAgain is past the time that a relay may take to start a workflow with what it read before the erasure.
	lookAgain = 10 * time.Second
)

// An Eraser may run in any number of processes at once.
type Eraser struct {
	Store *store.Store
	// After is how long after its cease a subscription is erased, or 0 for never.
	After           func() time.Duration
	DeleteWorkflows func(ctx context.Context, ids []string) (found int, err error)
}

// Job erases a few subscriptions at each run, unless a burst of orders needs the machine.
func (e *Eraser) Job() jobs.Job {
	return jobs.Job{Name: "erasure", Every: jobs.Every(lookEvery), Run: func(ctx context.Context) error {
		if e.Store.InRush() {
			return nil
		}
		return errors.Join(e.eraseDue(ctx), e.deleteDueWorkflows(ctx))
	}}
}

func (e *Eraser) eraseDue(ctx context.Context) error {
	after := e.After()
	if after <= 0 {
		return nil
	}
	due, failures := e.Store.Tables().ToErase(ctx, clock.Now().Add(-after), perLook)
	for _, id := range due {
		_, err := e.Store.Erase(ctx, id, models.ActorBridge)
		if _, notYet := errors.AsType[*models.ConflictError](err); !notYet {
			failures = errors.Join(failures, err)
		}
	}
	return failures
}
