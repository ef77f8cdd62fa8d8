package activities

import (
	"context"
	"sync"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	// firstTryPatience is how long a local activity waits for its call. Its workflow is deaf to signals meanwhile.
	firstTryPatience = time.Second
	heartbeatEvery   = 2 * time.Second
	// leaseMargin is the part of a lease that is left for recording the outcome, and for clocks that differ.
	leaseMargin = 2 * time.Second
)

// A try makes one call to the backend or to GPM, and records what came of it.
type try func(ctx context.Context) (models.Progress, error)

// attempt runs a try apart from its activity. A call that has begun may have its effect
// whatever becomes of the activity, so it is always seen through and recorded.
func (a *Activities) attempt(ctx context.Context, destination, subscriptionID string, try try) (models.Progress, error) {
	type result struct {
		progress models.Progress
		err      error
	}
	first := activity.GetInfo(ctx).IsLocalActivity
	finished, abandoned := make(chan result), make(chan struct{})
	defer close(abandoned)
	started := a.calls.start(destination, first, func(ctx context.Context) {
		progress, err := try(ctx)
		select {
		case finished <- result{progress, err}:
		case <-abandoned:
			if err == nil {
				// Only to save time: the workflow's next try would find the same.
				_ = a.store.Wake(ctx, subscriptionID)
			}
		}
	})
	if !started {
		return models.Progress{}, a.retrySoon("this worker has no room for another call to " + destination)
	}

	wait := heartbeatEvery
	if first {
		wait = firstTryPatience
	}
	for {
		select {
		case r := <-finished:
			return r.progress, r.err
		case <-ctx.Done():
			return models.Progress{}, ctx.Err()
		case <-time.After(wait):
			if first {
				return models.Progress{}, a.retrySoon("the call to " + destination + " is still under way")
			}
			activity.RecordHeartbeat(ctx)
		}
	}
}

// record stores the outcome of a call. Losing it means making the call again, so it keeps trying while the lease lasts.
func (a *Activities) record(ctx context.Context, id, operationID string, lease time.Time, rule store.Rule) (*models.Subscription, error) {
	for {
		subscription, err := a.store.Advance(context.WithoutCancel(ctx), id, operationID, rule)
		if err == nil || ctx.Err() != nil || time.Now().After(lease) {
			return subscription, err
		}
		time.Sleep(leaseMargin / 8)
	}
}

// calls keeps track of the tries under way in this process.
type calls struct {
	ctx     context.Context
	cutOff  context.CancelFunc
	running sync.WaitGroup

	mu         sync.Mutex
	stopping   bool
	limit      int
	firstTries map[string]int
}

func newCalls(limit int) *calls {
	ctx, cutOff := context.WithCancel(context.Background())
	return &calls{ctx: ctx, cutOff: cutOff, limit: limit, firstTries: map[string]int{}}
}

// start refuses a first try to a destination that is not keeping up. Retries have their own task queue's limit.
func (c *calls) start(destination string, first bool, call func(context.Context)) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stopping || first && c.firstTries[destination] >= c.limit {
		return false
	}
	if first {
		c.firstTries[destination]++
	}
	c.running.Go(func() {
		call(c.ctx)
		if first {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.firstTries[destination]--
		}
	})
	return true
}

func (c *calls) stop(ctx context.Context) {
	c.mu.Lock()
	c.stopping = true
	c.mu.Unlock()
	defer c.cutOff()
	defer context.AfterFunc(ctx, c.cutOff)()
	c.running.Wait()
}
