package activities

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// vendorPatience is how long a try waits for the vendor's workflow. After that, a wait that takes no room at the gate does.
	vendorPatience = backendPatience * 3 / 4
	// When a process waits for more than crowded workflows, the waits take turns, to leave room on their task queue.
	crowded, crowdedTurn = flow.AheadSlots * 9 / 10, time.Minute
)

var errNotStarted = errors.New("the vendor's workflow could not be started")

func (p provisioning) startVendor(ctx context.Context, workflow delegate.Workflow, event backend.Event) (backend.Result, error) {
	if err := workflow.Start(ctx, p.temporal, event); err != nil {
		return backend.Result{}, &delegate.Fault{Kind: errNotStarted.Error(), Cause: errors.Join(errNotStarted, err)}
	}
	result, err := p.glance(ctx, event.OperationID)
	if errors.Is(err, delegate.ErrNotFound) {
		err = delegate.ErrOpen // The next try finds out.
	}
	return result, err
}

func (p provisioning) glance(ctx context.Context, operationID string) (backend.Result, error) {
	ctx, cancel := context.WithTimeout(ctx, vendorPatience)
	defer cancel()
	return delegate.Await(ctx, p.temporal, operationID)
}

// mustFollowVendor is true while the vendor's workflow may be open, unless its operation has been said to be complete.
func mustFollowVendor(s *models.Subscription) bool {
	if s.Delegated == "" || len(s.Open) == 0 {
		return false
	}
	op := s.Open[0]
	return op.ID != s.Delegated || op.Verdict == nil || op.Verdict.Refusal != nil || op.Passed
}

// followVendor records the end of the vendor's workflow, after cancelling it if its operation is no longer wanted.
func (p provisioning) followVendor(ctx context.Context, s *models.Subscription) outcome {
	if s.CallLease != nil && time.Now().Before(*s.CallLease) {
		return p.notBegun(p.id, models.ErrBusy) // It may be about to start.
	}
	op, err := p.store.Operation(ctx, s.Delegated)
	if err != nil {
		return p.notBegun(p.id, err)
	}
	rejected := op.Verdict != nil && op.Verdict.Refusal != nil
	unwanted := rejected || op.ID != p.step.OperationID && op.State != models.Done && op.Verdict == nil
	if unwanted {
		if err := p.cancel(ctx, op.ID); err != nil {
			return outcome{err: p.retrySoon(fmt.Sprintf("the vendor's workflow could not be cancelled: %v", err))}
		}
	}

	result, err := p.glance(ctx, op.ID)
	if errors.Is(err, delegate.ErrOpen) {
		return awaiting(s)
	}
	_, undone := errors.AsType[*delegate.Fault](err)
	lost := errors.Is(err, delegate.ErrNotFound)
	var a answer
	if !lost && (!unwanted || !undone) {
		// That time includes any wait for its turn, but the pace goes by the quickest of several.
		a = p.interpret(ctx, op.Kind, result, err, time.Since(op.AcceptedAt))
	}
	after, err := p.store.Advance(ctx, p.id, op.ID, infallible(func(l *models.Ledger) {
		switch current := l.Operation(op.ID); {
		case l.Delegated != op.ID || current.Attempts != op.Attempts: // Another try was quicker.
		case lost:
			l.Delegated = ""
		default:
			l.EndDelegation(a.Outcome)
		}
	}))
	if err != nil {
		return p.notBegun(p.id, err)
	}
	if lost {
		return finishedAt(after)
	}
	return p.sumUp(ctx, s, after, op, a)
}

func (p provisioning) cancel(ctx context.Context, operationID string) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	return delegate.Cancel(ctx, p.temporal, operationID)
}

func awaiting(s *models.Subscription) outcome {
	return outcome{Result: flow.Result{Progress: s.Progress(), Next: flow.AwaitVendor, OperationID: s.Delegated}}
}

// awaitVendor returns when the vendor's workflow for an operation has closed. The next try records how.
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
	_, err := delegate.Await(turn, activity.GetClient(ctx), operationID)
	switch {
	case waiting.Err() != nil:
		return a.interrupted(ctx)
	case errors.Is(err, delegate.ErrOpen) && turn.Err() == nil:
		return a.retrySoon("Temporal did not say how the vendor's workflow stands")
	}
	return nil
}
