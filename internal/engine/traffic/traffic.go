// Package traffic decides when a call may go to the backend or to a GPM location.
//
// Each destination has a limiter, which bounds this process's calls to it, and a circuit breaker, which all processes
// share through the store. From those follow how much the relay may hand over, and whether GPM is worth keeping waiting.
// Nothing here times a retry: work that cannot go now goes back to its workflow, and Temporal keeps the wait.
package traffic

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// Shared is what all processes know of their destinations: an [outages.Table].
type Shared interface {
	Conditions(context.Context, []outages.Destination) (outages.Conditions, error)
	NoteLatency(context.Context, outages.Destination, time.Duration) error
	Open(context.Context, outages.Outage) error
	MarkOver(context.Context, outages.Outage) error
	Forget(context.Context, outages.Outage) error
	ClaimProbe(ctx context.Context, destination outages.Destination, next time.Time) (bool, error)
	PickProbes(ctx context.Context, destination outages.Destination, neglected time.Time) ([]string, error)
	ToRelease(ctx context.Context, outage outages.Outage, limit int) ([]string, error)
	UpdateMany(ctx context.Context, ids []string, rule func(*models.Ledger)) (int, error)
}

// Config sets up a [Control].
type Config struct {
	// Without Shared, the circuit breakers stay closed.
	Shared Shared
	// Limit bounds the calls under way to each destination.
	Limit int
	// Works tells whether this process makes calls.
	Works    bool
	Settings func() Settings
	Log      *slog.Logger
}

// Settings are what a reload may change.
type Settings struct {
	ProbeEvery time.Duration
	Backoff    backoff.Policy
	Products   products.Set
}

// A Control is one process's view of its destinations. Its [Control.Job] keeps that up to date.
type Control struct {
	Config
	// Backends is how many there were at the start, which the worker is sized for.
	Backends int
	changed  chan struct{}

	mu         sync.Mutex
	limiters   map[outages.Destination]*limiter
	records    map[outages.Destination]*record
	conditions outages.Conditions
	// asOf is when the read behind conditions began, and askedAt when the latest did.
	asOf, askedAt time.Time
	// handedOver holds when each subscription was handed to its workflow, until its first attempt arrives.
	handedOver   map[string]handover
	temporalDown bool
}

// New makes a Control.
func New(config Config) *Control {
	c := &Control{
		Config: config, changed: make(chan struct{}, 1),
		limiters: map[outages.Destination]*limiter{}, records: map[outages.Destination]*record{}, handedOver: map[string]handover{},
		conditions: outages.Conditions{Loads: map[outages.Destination]outages.Load{}},
	}
	c.Backends = 1 + len(c.Products().Names)
	return c
}

// Products are those of the settings in force.
func (c *Control) Products() products.Set {
	if c.Settings == nil {
		return products.Set{}
	}
	return c.Settings().Products
}

// Destinations lists all that calls may go to.
func (c *Control) Destinations() []outages.Destination {
	all := outages.Backends(c.Products())
	for _, location := range gpm.Locations() {
		all = append(all, outages.GPM(string(location)))
	}
	return all
}

// read returns what the store holds, and makes that this process's view, except where the process knows something newer.
func (c *Control) read(ctx context.Context) (outages.Conditions, error) {
	c.mu.Lock()
	began, published := time.Now(), map[outages.Destination]time.Time{}
	for destination, r := range c.records {
		published[destination] = r.published
	}
	c.askedAt = began
	c.mu.Unlock()
	stored, err := c.Shared.Conditions(ctx, c.Destinations())

	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil || began.Before(c.asOf) {
		return stored, err
	}
	c.conditions, c.asOf = stored, began
	c.conditions.Loads = map[outages.Destination]outages.Load{}
	maps.Copy(c.conditions.Loads, stored.Loads)
	for destination := range c.records {
		c.useOwnLatency(destination, published[destination])
	}
	return stored, nil
}
