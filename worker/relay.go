package worker

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/internal/service/metrics"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/workflows"
)

const (
	deliveriesAtOnce = 16
	maxGiveWay       = 500 * time.Millisecond
	// relayPoll is how soon the relay finds what a crashed replica left, and how often it looks for Temporal in an outage.
	relayPoll = time.Second
)

// RelaySettings are what a reload may change.
type RelaySettings struct {
	SweepEvery, AttentionAfter, ReconcileEvery time.Duration
}

// A Relay hands what the store has committed to the workflows. Any number may run at once.
type Relay struct {
	Client   *Client
	Store    *store.Store
	Settings func() RelaySettings
	Metrics  *metrics.Metrics

	connected, searchable atomic.Bool
	sweptTo               store.Unfinished
}

// Run relays and sweeps until ctx ends.
func (r *Relay) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { r.keepSweeping(ctx) })
	running.Go(func() { r.keepNamespace(ctx) })

	for ctx.Err() == nil {
		r.awaitTemporal(ctx)
		r.giveWay(ctx)
		delivered, err := r.deliverSome(ctx)
		switch {
		case err != nil && ctx.Err() == nil:
			r.Client.log.Warn("The relay failed, and will try again", "error", err)
			r.connected.Store(false)
			pause(ctx, relayPoll)
		case delivered < deliveriesAtOnce:
			select {
			case <-ctx.Done():
			case <-r.Store.Woken():
			case <-time.After(relayPoll):
			}
		}
	}
}

// giveWay lets a rush of orders have the machine for a while. GPM is waiting for those; a backlog can wait for them.
func (r *Relay) giveWay(ctx context.Context) {
	for began := time.Now(); r.Store.InRush() && time.Since(began) < maxGiveWay && ctx.Err() == nil; {
		pause(ctx, 10*time.Millisecond)
	}
}

func (r *Relay) deliverSome(ctx context.Context) (int, error) {
	claimed, err := r.Store.ClaimWakeups(ctx, deliveriesAtOnce, callTimeout)
	if err != nil {
		return 0, err
	}
	failures := make([]error, len(claimed))
	var deliveries sync.WaitGroup
	for i, subscription := range claimed {
		deliveries.Go(func() { failures[i] = r.deliver(ctx, subscription) })
	}
	deliveries.Wait()

	var told []*models.Subscription
	for i, failure := range failures {
		r.Metrics.Deliveries.WithLabelValues(metrics.Outcome(failure)).Inc()
		if failure == nil {
			told = append(told, claimed[i])
		} else {
			err = failure
		}
	}
	return len(told), errors.Join(err, r.Store.ClearWakeups(context.WithoutCancel(ctx), told))
}

func (r *Relay) deliver(ctx context.Context, s *models.Subscription) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	state := workflows.Subscription{Progress: s.Progress(), BusinessID: s.BusinessID, Market: s.Market, Searchable: r.searchable.Load()}
	options := client.StartWorkflowOptions{
		ID: workflows.SubscriptionID(s.ID), TaskQueue: r.Client.taskQueue, TypedSearchAttributes: state.SearchAttributes(),
	}
	if justOrdered := s.LastEvent == 1; justOrdered {
		// A plain start can hand its first task straight to this process's worker, which signal-with-start cannot.
		eager := options
		eager.EnableEagerStart, eager.WorkflowExecutionErrorWhenAlreadyStarted = true, true
		_, err := r.Client.temporal.ExecuteWorkflow(ctx, eager, workflows.SubscriptionName, state)
		if !isA[*serviceerror.WorkflowExecutionAlreadyStarted](err) {
			return err
		}
	}
	_, err := r.Client.temporal.SignalWithStartWorkflow(ctx, options.ID, workflows.WakeSignal, state, options, workflows.SubscriptionName, state)
	return err
}
