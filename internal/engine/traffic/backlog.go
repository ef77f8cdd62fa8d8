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

type handover struct {
	to outages.Destination
	at time.Time
}

// Capacity is how many of a backend's urgent and ordinary subscriptions the relay may hand over now. The rest wait in the store,
// where a suspension can go ahead of them, and not in a task queue, where it cannot.
func (c *Control) Capacity(backend outages.Destination) (urgent, ordinary int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.handedOver, func(_ string, h handover) bool { return time.Since(h.at) > arrivesWithin })
	l, capacity := c.limiter(backend), 2*readyAhead
	if c.Works {
		capacity = c.Limit + readyAhead
	}
	ordinary = capacity - l.calls() - l.blocking
	for _, h := range c.handedOver {
		if h.to == backend {
			ordinary--
		}
	}
	return max(0, ordinary+2*readyAhead), max(0, ordinary)
}

// HandedOver notes that the relay is telling a workflow how things stand, which may have it make an attempt.
func (c *Control) HandedOver(backend outages.Destination, id string, attempts bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if attempts {
		c.handedOver[id] = handover{backend, time.Now()}
	}
	c.addToBacklog(backend, -1)
}

func (c *Control) addToBacklog(backend outages.Destination, count int) {
	load := c.conditions.Loads[backend]
	load.Backlog = max(0, load.Backlog+count)
	c.conditions.Loads[backend] = load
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
func (c *Control) WorthWaiting(backend outages.Destination, wait time.Duration, urgent bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	ahead, latency := 0, c.conditions.Loads[backend].Latency
	if !urgent {
		ahead = c.conditions.Loads[backend].Backlog + len(c.limiter(backend).waiting[Ordinary])
	}
	c.addToBacklog(backend, 1)
	if outage, down := c.outage(backend); c.temporalDown || backend == outages.Unlisted || down && outage.Certain {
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

// useOwnLatency prefers what this process has measured since some time to what the store holds.
func (c *Control) useOwnLatency(destination outages.Destination, since time.Time) {
	if latency, newer := c.record(destination).latencyAfter(since); newer {
		c.conditions.Loads[destination] = outages.Load{Backlog: c.conditions.Loads[destination].Backlog, Latency: latency}
	}
}

func (c *Control) publishLatency(ctx context.Context, backend outages.Destination, stored time.Duration) error {
	c.mu.Lock()
	r := c.record(backend)
	latency, newer := r.latencyAfter(r.published)
	measured := r.lastSuccess
	c.mu.Unlock()
	if newer && max(latency, stored) >= latencyMatters {
		if err := c.Shared.NoteLatency(ctx, backend, latency); err != nil {
			return err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	r.published = measured
	return nil
}
