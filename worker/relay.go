package worker

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/workflows"
)

const (
	deliveriesAtOnce = 16
	// fairShare of ordinary work goes with a full round of urgent work, even without capacity, so that starts do not starve.
	fairShare = deliveriesAtOnce / 4
	maxYield  = 500 * time.Millisecond
	// relayPoll is how soon the relay finds what another replica left, and how often it looks for Temporal in an outage.
	relayPoll = time.Second
	// workflowTaskTimeout is what a task loses when Temporal hands it to a worker that has died, or whose connection has.
	workflowTaskTimeout = 6 * time.Second
	// capacityPoll is how often a relay with a backlog looks for capacity.
	capacityPoll = 20 * time.Millisecond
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
	// Traffic, which is optional, keeps the relay to the rate of this process's worker.
	Traffic *traffic.Control

	connected, searchable, searchableByProduct atomic.Bool
	warnOfProduct                              sync.Once

	// Each of these belongs to one job.
	lanes     map[outages.Destination]lane
	sweptTo   store.Unfinished
	rereadTo  string
	namespace namespaceCheck
}

// Run relays and sweeps until ctx ends.
func (r *Relay) Run(ctx context.Context) {
	if r.Traffic == nil {
		r.Traffic = traffic.New(traffic.Config{Limit: 1000, Works: true})
	}
	sweepEvery := func() time.Duration { return r.Settings().SweepEvery }
	r.Metrics.Jobs.Run(ctx, r.Client.log,
		jobs.Job{Name: "relay", Every: jobs.Every(0), Run: r.relay},
		jobs.Job{Name: "attention", Every: sweepEvery, Run: r.flag},
		jobs.Job{Name: "sweep", Every: sweepEvery, Run: r.sweep},
		jobs.Job{Name: "namespace", Every: jobs.Every(relayPoll), Run: r.keepNamespace},
	)
}

// relay hands one round over, and returns when there may be another.
func (r *Relay) relay(ctx context.Context) error {
	if err := r.connect(ctx); err != nil {
		return err
	}
	r.yield(ctx)
	set := r.Traffic.Products()
	backends, lanes := outages.Backends(set), map[outages.Destination]lane{}
	claims := make([]tables.Claim, len(backends))
	for i, backend := range backends {
		urgent, ordinary := r.Traffic.Capacity(backend)
		if r.lanes[backend].moreUrgent && urgent > 0 {
			ordinary = max(ordinary, fairShare)
		}
		claims[i] = tables.Claim{Offers: backend.Offers(set), Urgent: min(urgent, deliveriesAtOnce), Ordinary: min(ordinary, deliveriesAtOnce)}
	}
	claimed, err := r.Store.Tables().ClaimSignals(ctx, callTimeout, claims...)
	if err == nil {
		err = r.deliverAll(ctx, claimed)
	}
	if err != nil {
		r.connected.Store(false)
		return err
	}
	for i, left := range claims {
		for _, signal := range claimed {
			if left.Offers.Has(signal.Plan.OfferID) && signal.Urgent {
				left.Urgent--
			} else if left.Offers.Has(signal.Plan.OfferID) {
				left.Ordinary--
			}
		}
		lanes[backends[i]] = lane{moreUrgent: left.Urgent <= 0, moreOrdinary: left.Ordinary <= 0}
	}
	r.lanes = lanes
	r.awaitWork(ctx)
	return nil
}

// A lane is one backend's share of the outbox, so that its backlog holds up no other. The last round may have had to leave some.
type lane struct{ moreUrgent, moreOrdinary bool }

// yield lets a burst of orders have the machine for a while. GPM is waiting for those; a backlog can wait for them.
func (r *Relay) yield(ctx context.Context) {
	for began := time.Now(); r.Store.InRush() && time.Since(began) < maxYield && ctx.Err() == nil; {
		clock.Sleep(ctx, 10*time.Millisecond)
	}
}

// awaitWork returns when there may be something to hand over: a signal, or capacity for what the last round had to leave.
func (r *Relay) awaitWork(ctx context.Context) {
	poll := time.After(relayPoll)
	for {
		var look <-chan time.Time
		for backend, l := range r.lanes {
			// A few at a time, since each round costs the store three statements.
			if urgent, ordinary := r.Traffic.Capacity(backend); l.moreUrgent && urgent > 0 || l.moreOrdinary && ordinary >= deliveriesAtOnce/2 {
				return
			}
			if l != (lane{}) {
				look = time.After(capacityPoll)
			}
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

func (r *Relay) deliverAll(ctx context.Context, claimed []tables.Signal) (err error) {
	failures := make([]error, len(claimed))
	var deliveries sync.WaitGroup
	for i, signal := range claimed {
		deliveries.Go(func() { failures[i] = r.deliver(ctx, signal) })
	}
	deliveries.Wait()

	// One that fails while others get through is no outage. It is claimed again when its lease ends.
	var told []*models.Subscription
	for i, failure := range failures {
		r.Metrics.Deliveries.WithLabelValues(metrics.Outcome(failure)).Inc()
		if failure == nil {
			told = append(told, claimed[i].Subscription)
		} else {
			err = failure
		}
	}
	if err != nil && (len(told) > 0 || r.Client.Ping(ctx) == nil) {
		r.Client.log.Warn("A workflow could not be told of a change, and will be again", "error", err)
		r.checkSearchAttributes(ctx) // One that has left the namespace is the usual cause.
		err = nil
	}
	return errors.Join(err, r.Store.ClearWakeups(context.WithoutCancel(ctx), told))
}

func (r *Relay) deliver(ctx context.Context, signal tables.Signal) error {
	justOrdered := signal.LastEvent == 1 && signal.Cause == ""
	return r.tell(ctx, signal, justOrdered)
}

// tell hands a subscription to its workflow, starting that if need be. absent says that it is unlikely to be running.
func (r *Relay) tell(ctx context.Context, signal tables.Signal, absent bool) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	state := workflows.Subscription{Progress: signal.Progress(), BusinessID: signal.BusinessID, Market: signal.Market, Searchable: r.searchable.Load()}
	set := r.Traffic.Products()
	state.Product, state.OfferName = set.Of(state.OfferID), set.Catalogue[state.OfferID].Name
	state.SearchableByProduct = r.searchableByProduct.Load()
	r.Traffic.HandedOver(outages.BackendFor(set, state.OfferID), signal.ID, state.Step != models.Step{} && !state.CallSetback.Held || state.Report != 0 && !state.ReportSetback.Held)
	options := client.StartWorkflowOptions{
		ID: workflows.SubscriptionID(signal.ID), TaskQueue: r.Client.taskQueue, TypedSearchAttributes: state.SearchAttributes(),
		WorkflowTaskTimeout: workflowTaskTimeout,
		// These cannot change, so they say where the state is and not what it is.
		StaticSummary: "A subscription on GPM " + signal.Location + ". Its state is the newest bar of the Timeline, and heads the current details.",
		StaticDetails: r.Client.presentation().ConsoleLink(signal.ID),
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
	_, err := r.Client.temporal.SignalWithStartWorkflow(ctx, options.ID, flow.SignalFor(signal.Cause), state, options, flow.Lifecycle, state)
	return err
}
