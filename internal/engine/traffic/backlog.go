package traffic

import (
	"context"
	"maps"
	"slices"
	"time"
)

const (
	// readyAhead is how many orders wait at the gate, so that the backend has the next as soon as there is room.
	readyAhead = 16
	// arrivesWithin is how long work that was handed over counts as on its way here. After that, another process has it.
	arrivesWithin = time.Second
	// modestRate is how many orders a second even a small machine finishes.
	modestRate = 20
	// paceMatters is the least time for a call that is worth telling other processes of.
	paceMatters = 100 * time.Millisecond
)

// Room is how many urgent and ordinary subscriptions the relay may hand over now. The rest wait in the store,
// where a suspension can pass them, and not in a task queue, where it cannot.
func (c *Control) Room() (urgent, ordinary int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.handedOver, func(_ string, at time.Time) bool { return time.Since(at) > arrivesWithin })
	g, capacity := c.gate(Backend), 2*readyAhead
	if c.Works {
		capacity = c.Limit + readyAhead
	}
	ordinary = capacity - g.calls() - g.blocking - len(c.handedOver)
	return max(0, ordinary+2*readyAhead), max(0, ordinary)
}

// HandedOver notes that the relay is telling a workflow of news, which may have it make a try.
func (c *Control) HandedOver(id string, tries bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if tries {
		c.handedOver[id] = time.Now()
	}
	c.conditions.Backlog = max(0, c.conditions.Backlog-1)
}

// Arrived notes that a subscription's try has come to this process.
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
	ahead, pace := 0, c.conditions.Pace
	if !urgent {
		ahead = c.conditions.Backlog + len(c.gate(Backend).waiting[Ordinary])
	}
	c.conditions.Backlog++
	if outage, down := c.outage(Backend); c.temporalDown || down && outage.Certain {
		return false
	}
	each := max(time.Second/modestRate, pace/time.Duration(max(1, c.Limit)))
	return pace+time.Duration(ahead)*each < wait
}

// paceAfter tells the pace if a call has succeeded since then. It goes by the quickest of the last few,
// so that one slow call does not make a slow backend.
func (r *record) paceAfter(then time.Time) (pace time.Duration, newer bool) {
	if len(r.latest) < 2 || !r.lastSuccess.After(then) {
		return 0, false
	}
	return slices.Min(r.latest), true
}

func (c *Control) publishPace(ctx context.Context, stored Conditions) error {
	c.mu.Lock()
	r := c.record(Backend)
	pace, newer := r.paceAfter(r.published)
	measured := r.lastSuccess
	c.mu.Unlock()
	if newer && max(pace, stored.Pace) >= paceMatters {
		if err := c.shared.notePace(ctx, pace); err != nil {
			return err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	r.published = measured
	return nil
}
