package activities

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
)

// When a process waits for more than crowded workflows, the waits take turns, to leave slots on their task queue.
const crowded, crowdedTurn = flow.AheadSlots * 9 / 10, time.Minute

// vendorWorkflows are the [delivery.Workflows] of one Temporal client. workflow is nil unless the settings name one.
type vendorWorkflows struct {
	workflow *delegate.Workflow
	temporal client.Client
}

func (w vendorWorkflows) Start(ctx context.Context, event backend.Event) error {
	return w.workflow.Start(ctx, w.temporal, event)
}

func (w vendorWorkflows) Cancel(ctx context.Context, operationID string) error {
	return delegate.Cancel(ctx, w.temporal, operationID)
}

func (w vendorWorkflows) Await(ctx context.Context, operationID string) (backend.Result, error) {
	var codec *delegate.Codec
	if w.workflow != nil {
		codec = w.workflow.Codec
	}
	return delegate.Await(ctx, w.temporal, codec, operationID)
}

// awaitVendor returns when the vendor's workflow for an operation has closed. The next attempt records how.
func (a *Activities) awaitVendor(ctx context.Context, operationID string) error {
	defer keepAlive(ctx)()
	defer a.awaited.Add(-1)
	waiting, cancel := untilWorkerStops(ctx)
	defer cancel()
	turn := waiting
	if a.awaited.Add(1) > crowded {
		turn, cancel = context.WithTimeout(waiting, crowdedTurn)
		defer cancel()
	}
	_, err := delegate.Await(turn, activity.GetClient(ctx), nil, operationID)
	switch {
	case waiting.Err() != nil:
		return a.interrupted(ctx)
	case errors.Is(err, delegate.ErrOpen) && turn.Err() == nil:
		return a.retrySoon("Temporal did not say how the vendor's workflow stands")
	}
	return nil
}
