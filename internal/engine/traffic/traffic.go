// Package traffic decides when a call may go to the backend or to a GPM location.
//
// Each destination has a gate, which bounds this process's calls to it, and a circuit breaker, which all processes
// share through the store. From those follow how much the relay may hand over, and whether GPM is worth keeping waiting.
// Nothing here times a retry: work that cannot go now goes back to its workflow, and Temporal keeps the wait.
package traffic

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Destination is the backend, or one of GPM's locations.
type Destination string

// Backend is the vendor's backend, of whatever kind.
const Backend Destination = "backend"

// GPM is the destination of the reports to a location.
func GPM(location string) Destination { return Destination("gpm-" + location) }

// Location is that of a GPM destination, and empty for the backend.
func (d Destination) Location() string {
	if d == Backend {
		return ""
	}
	return strings.TrimPrefix(string(d), "gpm-")
}

// Name is what a sentence calls the destination.
func (d Destination) Name() string {
	if d == Backend {
		return "the backend"
	}
	return "GPM " + d.Location()
}

// Setback is how a subscription's work for the destination stands.
func (d Destination) Setback(s *models.Subscription) *setback.Setback {
	if d == Backend {
		return &s.CallSetback
	}
	return &s.ReportSetback
}

// Conditions are how things stand for all processes.
type Conditions struct {
	Outages []Outage
	// Holding names the destinations for which any work is held.
	Holding []Destination
	// Backlog counts, up to a limit, the subscriptions that wait for the relay.
	Backlog int
	// Pace is how long the backend has lately taken at best, or zero.
	Pace time.Duration
}

// Config sets up a [Control].
type Config struct {
	DB tables.DB
	// Limit bounds the calls under way to each destination.
	Limit int
	// Works tells whether this process makes calls.
	Works      bool
	ProbeEvery func() time.Duration
	Log        *slog.Logger
}

// A Control is one process's view of its destinations. Its breakers stay closed unless [Control.Run] is running.
type Control struct {
	Config
	shared  shared
	changed chan struct{}

	mu         sync.Mutex
	gates      map[Destination]*gate
	records    map[Destination]*record
	conditions Conditions
	// asOf is when the read behind conditions began, and askedAt when the latest did.
	asOf, askedAt time.Time
	running       bool
	// handedOver holds when each subscription was handed to its workflow, until its first try arrives.
	handedOver   map[string]time.Time
	temporalDown bool
}

// New makes a Control.
func New(config Config) *Control {
	return &Control{
		Config: config, shared: shared{config.DB}, changed: make(chan struct{}, 1),
		gates: map[Destination]*gate{}, records: map[Destination]*record{}, handedOver: map[string]time.Time{},
	}
}

// read returns what the store holds, and makes that this process's view, except where the process knows something newer.
func (c *Control) read(ctx context.Context) (Conditions, error) {
	c.mu.Lock()
	r := c.record(Backend)
	began, published := time.Now(), r.published
	c.askedAt = began
	c.mu.Unlock()
	stored, err := c.shared.conditions(ctx)

	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil || began.Before(c.asOf) {
		return stored, err
	}
	c.conditions, c.asOf = stored, began
	if pace, newer := r.paceAfter(published); newer {
		c.conditions.Pace = pace
	}
	return stored, nil
}

func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
