package traffic

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
)

const (
	// readyAhead is how many orders wait at the limiter, so that the backend has the next as soon as there is a slot.
	readyAhead = 16
	// arrivesWithin is how long work that was handed over counts as on its way here. After that, another process has it.
	arrivesWithin = time.Second
	// modestRate is how many orders a second even a small machine finishes.
	modestRate = 20
	// latencyMatters is the least time for a call that is worth telling other processes of.
	latencyMatters = 100 * time.Millisecond
)

// Capacity is how many urgent and ordinary subscriptions the relay may hand over now. The rest wait in the store,
// where a suspension can go ahead of them, and not in a task queue, where it cannot.
func (c *Control) Capacity() (urgent, ordinary int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.handedOver, func(_ string, at time.Time) bool { return time.Since(at) > arrivesWithin })
	l, capacity := c.limiter(outages.Backend), 2*readyAhead
	if c.Works {
		capacity = c.Limit + readyAhead
	}
	ordinary = capacity - l.calls() - l.blocking - len(c.handedOver)
	return max(0, ordinary+2*readyAhead), max(0, ordinary)
}

// HandedOver notes that the relay is telling a workflow how things stand, which may have it make an attempt.
func (c *Control) HandedOver(id string, attempts bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if attempts {
		c.handedOver[id] = time.Now()
	}
	c.conditions.Backlog = max(0, c.conditions.Backlog-1)
}

// Arrived notes that a subscription's attempt has come to this process.
func (c *Control) Arrived(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.handedOver, id)
}

// SetTemporalDown notes whether the relay has found Temporal out of reach.
func (c *Control) SetTemporalDown(down bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.temporalDown = down
}

// WorthWaiting tells whether an order that comes now can be expected to finish within wait, and counts it into the backlog.
func (c *Control) WorthWaiting(wait time.Duration, urgent bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	ahead, latency := 0, c.conditions.Latency
	if !urgent {
		ahead = c.conditions.Backlog + len(c.limiter(outages.Backend).waiting[Ordinary])
	}
	c.conditions.Backlog++
	if outage, down := c.outage(outages.Backend); c.temporalDown || down && outage.Certain {
		return false
	}
	each := max(time.Second/modestRate, latency/time.Duration(max(1, c.Limit)))
	return latency+time.Duration(ahead)*each < wait
}

// latencyAfter tells the latency if a call has succeeded since then. It goes by the quickest of the last few,
// so that one slow call does not make a slow backend.
func (r *record) latencyAfter(then time.Time) (latency time.Duration, newer bool) {
	if len(r.latest) < 2 || !r.lastSuccess.After(then) {
		return 0, false
	}
	return slices.Min(r.latest), true
}

func (c *Control) publishLatency(ctx context.Context, stored outages.Conditions) error {
	c.mu.Lock()
	r := c.record(outages.Backend)
	latency, newer := r.latencyAfter(r.published)
	measured := r.lastSuccess
	c.mu.Unlock()
	if newer && max(latency, stored.Latency) >= latencyMatters {
		if err := c.Shared.NoteLatency(ctx, latency); err != nil {
			return err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	r.published = measured
	return nil
}
