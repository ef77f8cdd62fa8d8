package activities

import (
	"context"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/gpmbridge/gpmbridge/internal/engine/delivery"
)

const heartbeatEvery = 2 * time.Second

// keepAlive sends heartbeats, by which Temporal tells a slow activity from a dead worker, and the activity learns of a cancel.
func keepAlive(ctx context.Context) (stop func()) {
	done := make(chan struct{})
	go func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(heartbeatEvery):
				activity.RecordHeartbeat(ctx)
			}
		}
	}()
	return func() { close(done) }
}

// untilWorkerStops is for a wait that another worker can take over, and that must not hold a stop up.
func untilWorkerStops(ctx context.Context) (context.Context, context.CancelFunc) {
	stopping := activity.GetWorkerStopChannel(ctx)
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		select {
		case <-stopping:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

// interrupted is the error of an activity that was cancelled, or whose worker is stopping.
func (a *Activities) interrupted(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return a.retrySoon(delivery.ErrStopping.Error())
}
