package traffic

import (
	"context"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
)

const (
	// tripAfter is how many subscriptions must fail, with no success between, to make an outage.
	tripAfter = 5
	// certainAfter is how many must wait before new work is held too. Until then, each may show that the others fail by themselves.
	certainAfter = 32
	// newWorkEvery is how often new work is let through even then.
	newWorkEvery = time.Second
)

// An Outage is a destination that is down.
type Outage struct {
	Destination Destination
	Since       time.Time
	// Cause is the kind of the failures, without other people's words.
	Cause string
	// Certain means that they were of a kind that no order brings about.
	Certain bool
	// LastSuccess is when the destination was last known to work. What failed before then failed by itself.
	LastSuccess time.Time
	NextProbeAt time.Time
	RecoveredAt *time.Time
	// Waiting counts the subscriptions whose work for the destination is failing, held, or being tried again.
	Waiting int `gorm:"-"`
}

// Evidence is what a failure says about its destination.
type Evidence int

// From the least to the most.
const (
	// OwnFault is an answer about this one subscription.
	OwnFault Evidence = iota
	// Unclear may be about one subscription or about all, like a 500.
	Unclear
	// Unavailable is a timeout, or an answer like 503.
	Unavailable
	// Unreachable is no connection.
	Unreachable
)

// A Failure is a call that failed.
type Failure struct {
	SubscriptionID, Kind string
	Evidence             Evidence
	// First means that this work has not failed before.
	First bool
}

// A record is what this process has seen of a destination.
type record struct {
	lastSuccess, firstFailure, lastNewWork time.Time
	failures                               []Failure
	// latest holds how long the last few calls took, and published is the last success that the store has heard of.
	latest    []time.Duration
	published time.Time
}

func (c *Control) record(destination Destination) *record {
	if c.records[destination] == nil {
		c.records[destination] = &record{}
	}
	return c.records[destination]
}

// Succeeded notes a real answer, which ends any outage.
func (c *Control) Succeeded(destination Destination, took time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, down := c.outage(destination); down {
		nudge(c.changed)
	}
	r := c.record(destination)
	r.lastSuccess, r.failures = time.Now(), nil
	r.latest = append(r.latest[max(0, len(r.latest)-2):], took)
	if pace, newer := r.paceAfter(r.published); newer && destination == Backend {
		c.conditions.Pace = pace
	}
}

// Failed notes a failure, and trips the breaker if enough have come.
func (c *Control) Failed(ctx context.Context, destination Destination, failure Failure) {
	outage, trips := c.count(destination, failure)
	if !trips {
		return
	}
	if err := c.shared.trip(ctx, outage); err != nil {
		c.Log.Warn("An outage could not be stored", "destination", destination, "error", err)
		return
	}
	c.Log.Warn("A destination is down: its work is held, and it is probed", "destination", destination, "cause", outage.Cause)
	_, _ = c.read(ctx) // Run reads again in a moment.
	nudge(c.changed)
}

func (c *Control) count(destination Destination, failure Failure) (outage Outage, trips bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.record(destination)
	// Work that keeps failing while other work succeeds must not bring an outage about again and again.
	counts := failure.Evidence == Unreachable || failure.Evidence != OwnFault && failure.First
	counted := slices.ContainsFunc(r.failures, func(earlier Failure) bool { return earlier.SubscriptionID == failure.SubscriptionID })
	known, down := c.outage(destination)
	if down && known.Certain || !c.running || !counts || counted {
		return Outage{}, false
	}
	if len(r.failures) == 0 {
		r.firstFailure = time.Now()
	}
	r.failures = append(r.failures[max(0, len(r.failures)+1-tripAfter):], failure)
	certain := !slices.ContainsFunc(r.failures, func(each Failure) bool { return each.Evidence == Unclear })
	// A backend that dies breaks the calls under way, and only then refuses connections: the outage becomes certain later.
	if len(r.failures) < tripAfter || down && !certain {
		return Outage{}, false
	}
	if r.failures = nil; down {
		r.firstFailure = known.Since
	}
	return Outage{
		Destination: destination, Since: r.firstFailure, Cause: failure.Kind, Certain: certain,
		LastSuccess: r.lastSuccess, NextProbeAt: time.Now().Add(c.ProbeEvery()),
	}, true
}

// Breaker returns what tells whether work for a destination must be held now. That does no I/O, so a rule may call it.
func (c *Control) Breaker(ctx context.Context, destination Destination) (holds func(setback.Setback) bool) {
	c.mu.Lock()
	_, down := c.outage(destination)
	// Another process may just have ended the outage, and released this very work.
	stale := down && time.Since(c.askedAt) > 100*time.Millisecond
	if stale {
		c.askedAt = time.Now()
	}
	c.mu.Unlock()
	if stale {
		_, _ = c.read(ctx) // What was known will do.
	}

	return func(work setback.Setback) bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		outage, down := c.outage(destination)
		switch r := c.record(destination); {
		case !down, work.State == setback.LetThrough:
			return false
		case !work.Untried():
			return true
		case !outage.Certain || outage.Waiting < certainAfter:
			return false
		case time.Since(r.lastNewWork) >= newWorkEvery:
			r.lastNewWork = time.Now()
			return false
		}
		return true
	}
}

// outage tells whether a destination is down, as far as this process knows.
func (c *Control) outage(destination Destination) (outage Outage, down bool) {
	for _, outage := range c.conditions.Outages {
		if outage.Destination == destination {
			return outage, outage.RecoveredAt == nil && c.record(destination).lastSuccess.Before(outage.Since)
		}
	}
	return Outage{}, false
}
