// Package delivery carries out one attempt at a call to the backend, or at a report to GPM. attempt.go has its whole way.
// The package knows nothing of Temporal: it says what should happen next, and the workflow does that.
package delivery

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/internal/platform/tracing"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// joinPoll is how soon the end of another process's call is seen.
const joinPoll = 250 * time.Millisecond

// ErrStopping means that another worker must take the attempt over.
var ErrStopping = errors.New("the worker is stopping, and another will take over")

// Store is what a delivery needs of package store.
type Store interface {
	Advance(ctx context.Context, id, operationID string, rule store.Rule) (*models.Subscription, error)
	Subscription(ctx context.Context, id string) (*models.Subscription, error)
	Operation(ctx context.Context, id string) (*models.Operation, error)
	Wake(ctx context.Context, id string) error
}

// A Destination is somewhere that calls go. [Backend] and [GPM] make one.
type Destination struct {
	Name outages.Destination
	// timeout bounds a call. localWait is how long a local attempt waits for a slot, and then for its call.
	timeout, localWait time.Duration
	holdRefusals       bool
	// begin takes the lease for a call. It gives none if none is needed.
	begin func(l *models.Ledger, try flow.Try, lease time.Duration) (call, error)
}

// A call is one exchange with a destination.
type call interface {
	// operationID is that of the operation which record needs in its ledger, if there is one.
	operationID() string
	send(ctx context.Context, store Store) error
	// classify is given the process's context, which ends when a stop cuts calls off.
	classify(ctx context.Context, err error) result
	count(*metrics.Metrics, result)
	record(*models.Ledger, result)
}

// An Attempt is what a workflow asks for.
type Attempt struct {
	flow.Try
	To      Destination
	Backoff backoff.Policy
	// Local means that the workflow hears no signal until it has the result.
	Local bool
	// Stopping is closed when the worker stops. It ends a wait that another worker can take over.
	Stopping <-chan struct{}
}

// A Courier makes one process's attempts.
type Courier struct {
	Store   Store
	Traffic *traffic.Control
	Metrics *metrics.Metrics
	Log     *slog.Logger
	// Calls and Tracer are optional.
	Calls  *calls.Recorder
	Tracer *tracing.Tracer

	underWay underWay
}

// Deliver makes an attempt. Unless that is local, it also waits for a call that is under way already.
// Its error is the store's, the context's, or [ErrStopping].
func (c *Courier) Deliver(ctx context.Context, a Attempt) (flow.Result, error) {
	for {
		if a.Joins && !a.Local {
			if next, settled, err := c.join(ctx, a); settled {
				return next, err
			}
		}
		next, err := c.attempt(ctx, a)
		if a.Local || next.Next != flow.Join {
			return next, err
		}
		a.Joins = true
	}
}

// Stop lets the calls under way finish until ctx ends, then cuts them off and records that.
func (c *Courier) Stop(ctx context.Context) { c.underWay.stop(ctx) }

// join waits for the call that is under way, here or elsewhere. Unless that settles the attempt, it is the attempt's turn.
func (c *Courier) join(ctx context.Context, a Attempt) (next flow.Result, settled bool, err error) {
	for {
		if ended := c.underWay.end(a.key()); ended != nil {
			select {
			case <-ended:
			case <-ctx.Done():
			}
		}
		s, err := c.Store.Subscription(ctx, a.SubscriptionID)
		if err != nil {
			return next, true, err
		}
		switch d := s.Delivery(a.peer()); {
		case !a.isDue(s), d.State == models.DeliveryCircuitOpen:
			return finished(s), true, nil
		case time.Now().Before(d.Lease):
		case d.State == models.DeliveryFailing:
			return retry(s, d.Failure, a.Backoff.Jittered(d.Attempts, time.Until(d.NotBefore))), true, nil
		default:
			return next, false, nil
		}
		select {
		case <-ctx.Done():
			return next, true, ctx.Err()
		case <-a.Stopping:
			return next, true, ErrStopping
		case <-time.After(joinPoll):
		}
	}
}

func (a Attempt) peer() models.Peer { return a.To.Name.Peer() }

func (a Attempt) key() callKey { return callKey{a.peer(), a.SubscriptionID} }

// isDue tells whether the attempt's work is still what the store wants.
func (a Attempt) isDue(s *models.Subscription) bool {
	if a.peer() == models.PeerGPM {
		return a.Report != 0 && s.Progress().Report == a.Report
	}
	return a.Step != models.Step{} && s.Step == a.Step
}

func finished(s *models.Subscription) flow.Result { return flow.Result{Progress: s.Progress()} }

func retry(s *models.Subscription, failure string, pause time.Duration) flow.Result {
	return flow.Result{Progress: s.Progress(), Next: flow.Retry, Failure: failure, Pause: pause}
}
