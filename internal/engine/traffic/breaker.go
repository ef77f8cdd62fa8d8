package traffic

import (
	"context"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// tripAfter is how many subscriptions must fail, with no success between, to make an outage.
	tripAfter = 5
	// certainAfter is how many must wait before new work waits too. Until then, each may show that the others fail by themselves.
	certainAfter = 32
	// newWorkEvery is how often new work gets an attempt even then.
	newWorkEvery = time.Second
)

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

// A sighting is a failure that counts towards an outage.
type sighting struct {
	subscriptionID string
	evidence       Evidence
}

// A record is what this process has seen of a destination.
type record struct {
	lastSuccess, firstFailure, lastNewWork time.Time
	failures                               []sighting
	// latest holds how long the last few calls took, and published is the last success that the store has heard of.
	latest    []time.Duration
	published time.Time
}

func (c *Control) record(destination outages.Destination) *record {
	if c.records[destination] == nil {
		c.records[destination] = &record{}
	}
	return c.records[destination]
}

// Succeeded notes a real answer, which ends any outage.
func (c *Control) Succeeded(destination outages.Destination, took time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, down := c.outage(destination); down {
		jobs.Signal(c.changed)
	}
	r := c.record(destination)
	r.lastSuccess, r.failures = time.Now(), nil
	r.latest = append(r.latest[max(0, len(r.latest)-2):], took)
	c.useOwnLatency(destination, r.published)
}

// Failed notes a failure, and trips the breaker if enough have come. first means that this work has not failed before.
func (c *Control) Failed(ctx context.Context, destination outages.Destination, subscriptionID, kind string, evidence Evidence, first bool) {
	outage, trips := c.count(destination, sighting{subscriptionID, evidence}, first)
	if !trips {
		return
	}
	outage.Cause = kind
	if err := c.Shared.Open(ctx, outage); err != nil {
		c.Log.Warn("An outage could not be stored", "destination", destination, "error", err)
		return
	}
	c.Log.Warn("A destination is down: its work waits, and it is probed", "destination", destination, "cause", outage.Cause)
	_, _ = c.read(ctx) // The job reads again in a moment.
	jobs.Signal(c.changed)
}

func (c *Control) count(destination outages.Destination, failure sighting, first bool) (outage outages.Outage, trips bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.record(destination)
	// Work that keeps failing while other work succeeds must not bring an outage about again and again.
	counts := failure.evidence == Unreachable || failure.evidence != OwnFault && first
	counted := slices.ContainsFunc(r.failures, func(earlier sighting) bool { return earlier.subscriptionID == failure.subscriptionID })
	known, down := c.outage(destination)
	if down && known.Certain || c.Shared == nil || !counts || counted {
		return outages.Outage{}, false
	}
	if len(r.failures) == 0 {
		r.firstFailure = time.Now()
	}
	r.failures = append(r.failures[max(0, len(r.failures)+1-tripAfter):], failure)
	certain := !slices.ContainsFunc(r.failures, func(each sighting) bool { return each.evidence == Unclear })
	// A backend that dies breaks the calls under way, and only then refuses connections: the outage becomes certain later.
	if len(r.failures) < tripAfter || down && !certain {
		return outages.Outage{}, false
	}
	if r.failures = nil; down {
		r.firstFailure = known.Since
	}
	return outages.Outage{
		Destination: destination, Since: r.firstFailure, Certain: certain,
		LastSuccess: r.lastSuccess, NextProbeAt: time.Now().Add(c.Settings().ProbeEvery),
	}, true
}

// A Circuit is a destination's circuit breaker, brought up to date.
type Circuit struct {
	// Stops tells whether work must wait for the end of an outage. It does no I/O, so a rule may call it.
	Stops func(models.Delivery) bool
	// LastSuccess is when this process last got a real answer.
	LastSuccess time.Time
}

// Circuit looks at a destination's circuit breaker.
func (c *Control) Circuit(ctx context.Context, destination outages.Destination) Circuit {
	c.mu.Lock()
	_, down := c.outage(destination)
	// Another process may just have ended the outage, and released this very work.
	stale := down && time.Since(c.askedAt) > 100*time.Millisecond
	lastSuccess := c.record(destination).lastSuccess
	if stale {
		c.askedAt = time.Now()
	}
	c.mu.Unlock()
	if stale {
		_, _ = c.read(ctx) // What was known will do.
	}

	stops := func(work models.Delivery) bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		outage, down := c.outage(destination)
		switch r := c.record(destination); {
		case !down, work.State == models.DeliveryExpedited:
			return false
		case work.Failed:
			return true
		case !outage.Certain || outage.Waiting < certainAfter:
			return false
		case time.Since(r.lastNewWork) >= newWorkEvery:
			r.lastNewWork = time.Now()
			return false
		}
		return true
	}
	return Circuit{Stops: stops, LastSuccess: lastSuccess}
}

// outage tells whether a destination is down, as far as this process knows.
func (c *Control) outage(destination outages.Destination) (outage outages.Outage, down bool) {
	for _, outage := range c.conditions.Outages {
		if outage.Destination == destination {
			return outage, outage.RecoveredAt == nil && c.record(destination).lastSuccess.Before(outage.Since)
		}
	}
	return outages.Outage{}, false
}
