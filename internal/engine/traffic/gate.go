package traffic

import (
	"context"
	"slices"
)

// A Rank is a call's place in the queue for a gate.
type Rank int

// The ranks, from the first to the last.
const (
	// Urgent work takes a service away or gives it back, or was asked for by a person.
	Urgent Rank = iota
	Ordinary
	// Retry is work that has failed before.
	Retry
	ranks
)

// fairShare is how many calls may pass one that waits, so that no rank starves.
const fairShare = 3

// A gate is a semaphore with ranks. Its Control's lock guards it.
type gate struct {
	limit    int
	inside   [ranks]int
	waiting  [ranks][]chan struct{}
	passedBy [ranks]int
	// blocking counts the waiters that hold a workflow task up.
	blocking int
}

// Enter waits for room to call a destination, or for ctx to end. blocking says that a workflow task waits with it.
func (c *Control) Enter(ctx context.Context, destination Destination, rank Rank, blocking bool) (leave func(), err error) {
	turn := make(chan struct{})
	c.mu.Lock()
	g := c.gate(destination)
	g.waiting[rank] = append(g.waiting[rank], turn)
	if blocking {
		g.blocking++
	}
	g.admit()
	c.mu.Unlock()

	select {
	case <-turn:
	case <-ctx.Done():
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if blocking {
		g.blocking--
	}
	if place := slices.Index(g.waiting[rank], turn); place >= 0 {
		g.waiting[rank] = slices.Delete(g.waiting[rank], place, place+1)
		return nil, ctx.Err()
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		g.inside[rank]--
		g.admit()
	}, nil
}

func (c *Control) gate(destination Destination) *gate {
	if c.gates[destination] == nil {
		c.gates[destination] = &gate{limit: c.Limit}
	}
	return c.gates[destination]
}

func (g *gate) calls() int { return g.inside[Urgent] + g.inside[Ordinary] + g.inside[Retry] }

func (g *gate) admit() {
	for g.calls() < g.limit {
		next := ranks
		for rank := range ranks {
			if g.ready(rank) && (next == ranks || g.passedBy[rank] >= fairShare && g.passedBy[rank] > g.passedBy[next]) {
				next = rank
			}
		}
		if next == ranks {
			return
		}
		for rank := range ranks {
			if g.ready(rank) {
				g.passedBy[rank]++
			}
		}
		close(g.waiting[next][0])
		g.waiting[next], g.passedBy[next] = g.waiting[next][1:], 0
		g.inside[next]++
	}
}

// ready keeps a little room from retries, so that orders which hang for reasons of their own cannot take it all.
func (g *gate) ready(rank Rank) bool {
	reserved := 0
	if g.limit > 1 {
		reserved = max(1, g.limit/8)
	}
	return len(g.waiting[rank]) > 0 && (rank != Retry || g.inside[Retry] < g.limit-reserved)
}
