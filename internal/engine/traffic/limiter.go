package traffic

import (
	"context"
	"slices"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
)

// A Priority is a call's place in the queue for a limiter.
type Priority int

// The priorities, from the first to the last.
const (
	// Urgent work takes a service away or gives it back, or was asked for by a person.
	Urgent Priority = iota
	// UrgentRetry and Retry are work that has failed before.
	UrgentRetry
	Ordinary
	Retry
	priorities
)

// fairShare is how many calls may go ahead of one that waits, so that no priority starves.
const fairShare = 3

// A limiter is a semaphore with priorities. Its Control's lock guards it.
type limiter struct {
	limit    int
	inside   [priorities]int
	waiting  [priorities][]chan struct{}
	passedBy [priorities]int
	// blocking counts the waiters that hold a workflow task up.
	blocking int
}

// Acquire waits for a slot to call a destination, or for ctx to end. blocking says that a workflow task waits with it.
func (c *Control) Acquire(ctx context.Context, destination outages.Destination, priority Priority, blocking bool) (release func(), err error) {
	turn := make(chan struct{})
	c.mu.Lock()
	l := c.limiter(destination)
	l.waiting[priority] = append(l.waiting[priority], turn)
	if blocking {
		l.blocking++
	}
	l.admit()
	c.mu.Unlock()

	select {
	case <-turn:
	case <-ctx.Done():
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if blocking {
		l.blocking--
	}
	if place := slices.Index(l.waiting[priority], turn); place >= 0 {
		l.waiting[priority] = slices.Delete(l.waiting[priority], place, place+1)
		l.admit() // Retries may have been keeping back for it.
		return nil, ctx.Err()
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		l.inside[priority]--
		l.admit()
	}, nil
}

// HasQueue tells whether any call to a destination waits for a slot in this process.
func (c *Control) HasQueue(destination outages.Destination) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.ContainsFunc(c.limiter(destination).waiting[:], func(queue []chan struct{}) bool { return len(queue) > 0 })
}

func (c *Control) limiter(destination outages.Destination) *limiter {
	if c.limiters[destination] == nil {
		c.limiters[destination] = &limiter{limit: c.Limit}
	}
	return c.limiters[destination]
}

func (l *limiter) calls() (count int) {
	for _, inside := range l.inside {
		count += inside
	}
	return count
}

func (l *limiter) admit() {
	for l.calls() < l.limit {
		next := priorities
		for p := range priorities {
			if l.ready(p) && (next == priorities || l.passedBy[p] >= fairShare && l.passedBy[p] > l.passedBy[next]) {
				next = p
			}
		}
		if next == priorities {
			return
		}
		for p := range priorities {
			if l.ready(p) {
				l.passedBy[p]++
			}
		}
		close(l.waiting[next][0])
		l.waiting[next], l.passedBy[next] = l.waiting[next][1:], 0
		l.inside[next]++
	}
}

// ready keeps slots from retries, which may hang for reasons of their own: an eighth always, and three quarters while other work waits.
func (l *limiter) ready(p Priority) bool {
	switch retries := l.inside[Retry] + l.inside[UrgentRetry]; {
	case len(l.waiting[p]) == 0:
		return false
	case p == Urgent, p == Ordinary, l.limit == 1:
		return true
	case retries >= l.limit-max(1, l.limit/8):
		return false
	}
	return len(l.waiting[Urgent])+len(l.waiting[Ordinary]) == 0 || l.inside[p] < max(1, l.limit/4)
}
