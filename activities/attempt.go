package activities

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	// joinPoll is how soon the end of another process's call is seen.
	joinPoll = 250 * time.Millisecond
	// leaseMargin is the part of a lease that is left for recording the outcome, and for clocks that differ.
	leaseMargin = 2 * time.Second
)

// An errand is a try at one destination.
type errand struct {
	flow.Try
	destination traffic.Destination
	// patience is how long a local activity waits for room, and then for its call. Its workflow is deaf to signals meanwhile.
	patience time.Duration
	// call makes one call, if one is due, and records what came of it.
	call func(ctx context.Context) outcome
	// standing tells whether the work is still due, when its lease ends, and how often it has been tried.
	standing func(*models.Subscription) (due bool, lease *time.Time, tries int)
}

type outcome struct {
	flow.Result
	err error
	// newFailure means that the workflow does not know yet of this kind of failure, or that the work is held.
	newFailure bool
	// busyUntil is how long the call keeps its room at the gate.
	busyUntil time.Time
}

// keepingRoom has a call that was given up count as under way for the whole length of its lease.
func (o outcome) keepingRoom(f fault, lease time.Time) outcome {
	if f.cutOff || f.timedOut {
		o.busyUntil = lease
	}
	return o
}

func (e errand) key() callKey { return callKey{e.destination, e.SubscriptionID} }

func (a *Activities) attempt(ctx context.Context, e errand) (flow.Result, error) {
	info := activity.GetInfo(ctx)
	if info.IsLocalActivity {
		o := a.tryOnce(ctx, e, true)
		return o.Result, o.err
	}

	defer keepAlive(ctx)()
	if info.Attempt > 1 {
		e.Again, e.Joins = true, false
	}
	for {
		if e.Joins {
			if o, settled := a.join(ctx, e); settled {
				return o.Result, o.err
			}
		}
		if o := a.tryOnce(ctx, e, false); o.Next != flow.Join {
			return o.Result, o.err
		}
		e.Joins = true
	}
}

// tryOnce runs a call apart from its activity. A call that has begun may have its effect
// whatever becomes of the activity, so it is always seen through and recorded.
func (a *Activities) tryOnce(ctx context.Context, e errand, local bool) outcome {
	leave, err := a.enterGate(ctx, e, local)
	if err != nil && local {
		return outcome{Result: flow.Result{Next: flow.Queue}}
	} else if err != nil {
		return outcome{err: a.interrupted(ctx)}
	}

	finished, abandoned := make(chan outcome), make(chan struct{})
	defer close(abandoned)
	started := a.calls.start(e.key(), func(callCtx context.Context) {
		o := e.call(callCtx)
		if busy := time.Until(o.busyUntil); busy > 0 {
			time.AfterFunc(busy, leave)
		} else {
			leave()
		}
		select {
		case finished <- o:
			// A first try's failure reaches its workflow, and a retried one's does not.
			if o.newFailure && e.Again {
				_ = a.store.Wake(callCtx, e.SubscriptionID) // Only for the Temporal UI.
			}
		case <-abandoned:
			if o.newFailure || o.err == nil && !local {
				_ = a.store.Wake(callCtx, e.SubscriptionID) // Only to save time: the workflow's next try would find the same.
			}
		}
	})
	if !started {
		leave()
		return outcome{err: a.interrupted(ctx)}
	}

	var impatient <-chan time.Time
	if local {
		impatient = time.After(e.patience)
	}
	select {
	case o := <-finished:
		return o
	case <-ctx.Done():
		return outcome{err: ctx.Err()}
	case <-impatient:
		return outcome{Result: flow.Result{Next: flow.Join}}
	}
}

func (a *Activities) enterGate(ctx context.Context, e errand, local bool) (leave func(), err error) {
	rank := traffic.Ordinary
	if e.Again {
		rank = traffic.Retry
	} else if e.Urgent {
		rank = traffic.Urgent
	}
	var cancel context.CancelFunc
	if local {
		ctx, cancel = context.WithTimeout(ctx, e.patience)
	} else {
		ctx, cancel = untilWorkerStops(ctx)
	}
	defer cancel()
	a.traffic.Arrived(e.SubscriptionID)
	return a.traffic.Enter(ctx, e.destination, rank, local)
}

// join waits for the call that is under way, here or elsewhere. Unless that settles the errand, it is the errand's turn.
func (a *Activities) join(ctx context.Context, e errand) (o outcome, settled bool) {
	waiting, cancel := untilWorkerStops(ctx)
	defer cancel()
	for {
		if ended := a.calls.end(e.key()); ended != nil {
			select {
			case <-ended:
			case <-ctx.Done():
			}
		}
		s, err := a.store.Subscription(ctx, e.SubscriptionID)
		if err != nil {
			return outcome{err: a.storeFailed(e.SubscriptionID, err)}, true
		}
		due, lease, tries := e.standing(s)
		switch work := e.destination.Setback(s); {
		case !due, work.State == setback.Held:
			return finishedAt(s), true
		case lease != nil && time.Now().Before(*lease):
		case work.State == setback.Failing:
			return outcome{err: retryIn(a.settings().backoff(tries), work.Kind, s.Progress())}, true
		default:
			return outcome{}, false
		}
		select {
		case <-waiting.Done():
			return outcome{err: a.interrupted(ctx)}, true
		case <-time.After(joinPoll):
		}
	}
}

func finishedAt(s *models.Subscription) outcome {
	return outcome{Result: flow.Result{Progress: s.Progress()}}
}

// notBegun explains why the store allowed no call.
func (a *Activities) notBegun(subscriptionID string, err error) outcome {
	if early, ok := errors.AsType[*models.TooEarlyError](err); ok {
		return outcome{Result: flow.Result{Next: flow.Wait, Pause: early.Wait}}
	}
	if errors.Is(err, models.ErrBusy) {
		return outcome{Result: flow.Result{Next: flow.Join}}
	}
	return outcome{err: a.storeFailed(subscriptionID, err)}
}

// record stores the outcome of a call. Losing it means making the call again, so it keeps trying while the lease lasts.
func (a *Activities) record(ctx context.Context, id, operationID string, lease time.Time, rule func(*models.Ledger)) (*models.Subscription, error) {
	for {
		subscription, err := a.store.Advance(context.WithoutCancel(ctx), id, operationID, infallible(rule))
		if err == nil || ctx.Err() != nil || time.Now().After(lease) {
			return subscription, err
		}
		time.Sleep(leaseMargin / 8)
	}
}

func infallible(rule func(*models.Ledger)) store.Rule {
	return func(l *models.Ledger) error {
		rule(l)
		return nil
	}
}
