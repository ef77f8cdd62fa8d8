package delivery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// leaseMargin is the part of a lease that is left for recording the result, and for clocks that differ.
	leaseMargin = 2 * time.Second
	// retryWait is how long work that has failed before may keep a workflow task waiting for a slot.
	retryWait = 250 * time.Millisecond
)

// attempt is the way of every call: limit, circuit breaker, lease, send, classify, record.
func (c *Courier) attempt(ctx context.Context, a Attempt) (flow.Result, error) {
	release, err := c.limit(ctx, a)
	if err != nil && a.Local {
		return flow.Result{Next: flow.Queue}, nil
	} else if err != nil {
		return flow.Result{}, cmp.Or(ctx.Err(), ErrStopping)
	}

	// A call that has begun may have its effect whatever becomes of its activity, so the rest is always seen through.
	return c.seeThrough(ctx, a, release, func(ctx context.Context, f *flight) (flow.Result, error) {
		circuit := c.Traffic.Circuit(ctx, a.To.Name)
		leased, call, err := c.lease(ctx, a, circuit)
		if call == nil {
			return withoutCall(leased, err)
		}
		before, began := leased.Delivery(a.peer()), time.Now()

		watched, watch := c.watch(ctx, a, call, leased)
		err = c.send(watched, a, call)

		r := call.classify(ctx, err)
		r.traceID = watch.end(r, err)
		r.RetryAfter, r.Backoff = min(r.RetryAfter, a.Backoff.Max), a.Backoff.Jittered(before.Attempts, r.RetryAfter)
		if r.CutOff || r.timedOut { // The other end may still be at work on it.
			f.keepsSlotUntil = before.Lease
		}
		c.observe(ctx, a, call, r, before, cmp.Or(r.took, time.Since(began)))

		after, err := c.record(ctx, a, call, r, before.Lease)
		if err != nil {
			return flow.Result{}, err
		}
		now := after.Delivery(a.peer())
		f.failedAnew = r.Failure != "" && (now.Failure != before.Failure || now.State == models.DeliveryCircuitOpen)
		return next(a, call, r, after), nil
	})
}

func (c *Courier) limit(ctx context.Context, a Attempt) (release func(), err error) {
	priority, wait := traffic.Ordinary, a.To.localWait
	switch failed := a.Again || a.Failed; {
	case failed && a.Urgent:
		priority = traffic.UrgentRetry
	case failed:
		priority, wait = traffic.Retry, retryWait
	case a.Urgent:
		priority = traffic.Urgent
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if a.Local {
		defer time.AfterFunc(wait, cancel).Stop()
	} else {
		go cancelOn(ctx, a.Stopping, cancel)
	}
	c.Traffic.Arrived(a.SubscriptionID)
	return c.Traffic.Acquire(ctx, a.To.Name, priority, a.Local)
}

func cancelOn(ctx context.Context, stopping <-chan struct{}, cancel context.CancelFunc) {
	select {
	case <-stopping:
		cancel()
	case <-ctx.Done():
	}
}

// lease gives no call if the work is out of date, must wait for the end of an outage, or needs none.
func (c *Courier) lease(ctx context.Context, a Attempt, circuit traffic.Circuit) (s *models.Subscription, begun call, err error) {
	s, err = c.Store.Advance(ctx, a.SubscriptionID, "", func(l *models.Ledger) (err error) {
		if begun = nil; !a.isDue(l.Subscription) || circuit.Stops(l.Delivery(a.peer())) && l.MoveDelivery(a.peer(), models.DeliveryCircuitOpen) {
			return nil
		}
		begun, err = a.To.begin(l, a.Try, a.To.timeout+leaseMargin)
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	return s, begun, nil
}

func withoutCall(s *models.Subscription, err error) (flow.Result, error) {
	early, tooEarly := errors.AsType[*models.TooEarlyError](err)
	switch {
	case tooEarly:
		return flow.Result{Next: flow.Wait, Pause: early.Wait}, nil
	case errors.Is(err, models.ErrBusy):
		return flow.Result{Next: flow.Join}, nil
	case err != nil:
		return flow.Result{}, err
	}
	return finished(s), nil
}

// send makes a panic a failure of the one call.
func (c *Courier) send(ctx context.Context, a Attempt, call call) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			c.Log.Error("A call panicked", "destination", a.To.Name, "subscription_id", a.SubscriptionID, "stack", string(debug.Stack()))
			err = fmt.Errorf("the call panicked: %v", cause)
		}
	}()
	return call.send(ctx, c.Store)
}

// observe tells the metrics, the circuit breaker and the log.
func (c *Courier) observe(ctx context.Context, a Attempt, call call, r result, before models.Delivery, took time.Duration) {
	if r.class == unanswered {
		return
	}
	if call.count(c.Metrics, r); a.To.Name.Product() != "" {
		c.Metrics.ProductCalls.WithLabelValues(a.To.Name.Product(), string(r.class)).Inc()
	}
	if r.showsItIsUp() {
		c.Traffic.Succeeded(a.To.Name, took)
	} else {
		c.Traffic.Failed(ctx, a.To.Name, a.SubscriptionID, r.FailureKind, r.evidence, !before.Failed)
	}
	if r.Failure != "" {
		c.Log.Warn("A call failed, and will be tried again", "destination", a.To.Name, "subscription_id", a.SubscriptionID,
			"operation_id", call.operationID(), "request_id", r.requestID, "trace_id", r.traceID, "attempt", before.Attempts, "cause", r.FailureKind)
	}
}

// record stores the result. Losing it means making the call again, so it keeps trying while the lease lasts.
func (c *Courier) record(ctx context.Context, a Attempt, call call, r result, lease time.Time) (*models.Subscription, error) {
	circuit := c.Traffic.Circuit(ctx, a.To.Name)
	r.PeerWorkedAt, r.HoldRefusal = circuit.LastSuccess, a.To.holdRefusals
	for {
		s, err := c.Store.Advance(context.WithoutCancel(ctx), a.SubscriptionID, call.operationID(), func(l *models.Ledger) error {
			call.record(l, r)
			// In an outage, a back-off could only end in waiting for the circuit.
			if d := l.Delivery(a.peer()); d.State == models.DeliveryFailing && circuit.Stops(d) {
				l.MoveDelivery(a.peer(), models.DeliveryCircuitOpen)
			}
			return nil
		})
		if err == nil || ctx.Err() != nil || time.Now().After(lease) {
			return s, err
		}
		time.Sleep(leaseMargin / 8)
	}
}

// next is what the workflow should do now.
func next(a Attempt, call call, r result, after *models.Subscription) flow.Result {
	switch {
	case !a.isDue(after):
		return finished(after)
	case r.StillOpen:
		return flow.Result{Progress: after.Progress(), Next: flow.AwaitVendor, OperationID: after.Delegated}
	case r.Lost, call.operationID() != a.Step.OperationID && after.Delegated == "":
		return finished(after)
	}
	// With no failure of its own, it was a cease that was refused, or an answer that came after its lease had run out.
	return retry(after, cmp.Or(r.FailureKind, after.Delivery(a.peer()).Failure, a.To.Name.Name()+" answered too late"), r.Backoff)
}
