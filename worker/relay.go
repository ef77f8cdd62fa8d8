package worker

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/workflows"
)

const (
	deliveriesAtOnce = 16
	// fairShare of ordinary work goes with a full round of urgent work, even without room, so that starts do not starve.
	fairShare  = deliveriesAtOnce / 4
	maxGiveWay = 500 * time.Millisecond
	// relayPoll is how soon the relay finds what another replica left, and how often it looks for Temporal in an outage.
	relayPoll = time.Second
	// workflowTaskTimeout is what a task loses when Temporal hands it to a worker that has died, or whose connection has.
	workflowTaskTimeout = 6 * time.Second
	// roomPoll is how often a relay with a backlog looks for room.
	roomPoll = 20 * time.Millisecond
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
	// Traffic, which is optional, keeps the relay to the pace of this process's worker.
	Traffic *traffic.Control

	connected, searchable atomic.Bool
	sweptTo               store.Unfinished
}

// Run relays and sweeps until ctx ends.
func (r *Relay) Run(ctx context.Context) {
	if r.Traffic == nil {
		r.Traffic = traffic.New(traffic.Config{Limit: 1000, Works: true})
	}
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { r.keepSweeping(ctx) })
	running.Go(func() { r.keepNamespace(ctx) })

	for urgentFlood := false; ctx.Err() == nil; {
		r.awaitTemporal(ctx)
		r.giveWay(ctx)
		urgent, ordinary := r.Traffic.Room()
		if urgentFlood && urgent > 0 {
			ordinary = max(ordinary, fairShare)
		}
		asked := round{min(urgent, deliveriesAtOnce), min(ordinary, deliveriesAtOnce)}
		got, err := r.deliverSome(ctx, asked)
		urgentFlood = got.urgent == asked.urgent
		if err != nil && ctx.Err() == nil {
			r.Client.log.Warn("The relay failed, and will try again", "error", err)
			r.connected.Store(false)
			clock.Sleep(ctx, relayPoll)
			continue
		}
		r.awaitWork(ctx, urgentFlood, got.ordinary == asked.ordinary)
	}
}

// A round counts wakeups of each kind.
type round struct{ urgent, ordinary int }

// giveWay lets a rush of orders have the machine for a while. GPM is waiting for those; a backlog can wait for them.
func (r *Relay) giveWay(ctx context.Context) {
	for began := time.Now(); r.Store.InRush() && time.Since(began) < maxGiveWay && ctx.Err() == nil; {
		clock.Sleep(ctx, 10*time.Millisecond)
	}
}

// awaitWork returns when there may be something to hand over: news, or room for what the last round had to leave.
func (r *Relay) awaitWork(ctx context.Context, moreUrgent, moreOrdinary bool) {
	poll := time.After(relayPoll)
	for {
		// A few at a time, since each round costs the store three statements.
		if urgent, ordinary := r.Traffic.Room(); moreUrgent && urgent > 0 || moreOrdinary && ordinary >= deliveriesAtOnce/2 {
			return
		}
		var look <-chan time.Time
		if moreUrgent || moreOrdinary {
			look = time.After(roomPoll)
		}
		select {
		case <-look:
			continue
		case <-ctx.Done():
		case <-r.Store.Woken():
		case <-poll:
		}
		return
	}
}

func (r *Relay) deliverSome(ctx context.Context, limit round) (got round, err error) {
	claimed, err := r.Store.Tables().ClaimNews(ctx, limit.urgent, limit.ordinary, callTimeout)
	if err != nil {
		return got, err
	}
	failures := make([]error, len(claimed))
	var deliveries sync.WaitGroup
	for i, news := range claimed {
		if news.Urgent {
			got.urgent++
		} else {
			got.ordinary++
		}
		deliveries.Go(func() { failures[i] = r.deliver(ctx, news) })
	}
	deliveries.Wait()

	var told []*models.Subscription
	for i, failure := range failures {
		r.Metrics.Deliveries.WithLabelValues(metrics.Outcome(failure)).Inc()
		if failure == nil {
			told = append(told, claimed[i].Subscription)
		} else {
			err = failure
		}
	}
	return got, errors.Join(err, r.Store.ClearWakeups(context.WithoutCancel(ctx), told))
}

func (r *Relay) deliver(ctx context.Context, news flow.News) error {
	justOrdered := news.LastEvent == 1 && news.Cause == ""
	return r.tell(ctx, news, justOrdered)
}

// tell hands a subscription to its workflow, starting that if need be. absent says that it is unlikely to be running.
func (r *Relay) tell(ctx context.Context, news flow.News, absent bool) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	state := workflows.Subscription{Progress: news.Progress(), BusinessID: news.BusinessID, Market: news.Market, Searchable: r.searchable.Load()}
	r.Traffic.HandedOver(news.ID, state.Step != models.Step{} && !state.CallSetback.Held || state.Report != 0 && !state.ReportSetback.Held)
	options := client.StartWorkflowOptions{
		ID: workflows.SubscriptionID(news.ID), TaskQueue: r.Client.taskQueue, TypedSearchAttributes: state.SearchAttributes(),
		WorkflowTaskTimeout: workflowTaskTimeout,
		// These cannot change, so they say where the state is and not what it is.
		StaticSummary: "A subscription on GPM " + news.Location + ". Its state is the newest bar of the Timeline, and heads the current details.",
		StaticDetails: r.Client.presentation().ConsoleLink(news.ID),
	}
	if absent {
		// A plain start can hand its first task straight to this process's worker, which signal-with-start cannot.
		eager := options
		eager.EnableEagerStart, eager.WorkflowExecutionErrorWhenAlreadyStarted = true, true
		_, err := r.Client.temporal.ExecuteWorkflow(ctx, eager, flow.Lifecycle, state)
		if !isA[*serviceerror.WorkflowExecutionAlreadyStarted](err) {
			return err
		}
	}
	_, err := r.Client.temporal.SignalWithStartWorkflow(ctx, options.ID, news.Signal(), state, options, flow.Lifecycle, state)
	return err
}
