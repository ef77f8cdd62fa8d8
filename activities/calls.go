package activities

import (
	"context"
	"sync"

	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
)

// calls keeps track of the tries under way in this process, which may outlive their activities.
type calls struct {
	ctx     context.Context
	cutOff  context.CancelFunc
	running sync.WaitGroup

	mu       sync.Mutex
	stopping bool
	underWay map[callKey]chan struct{}
}

type callKey struct {
	destination    traffic.Destination
	subscriptionID string
}

func newCalls() *calls {
	ctx, cutOff := context.WithCancel(context.Background())
	return &calls{ctx: ctx, cutOff: cutOff, underWay: map[callKey]chan struct{}{}}
}

// start refuses once the process is stopping.
func (c *calls) start(key callKey, call func(context.Context)) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stopping {
		return false
	}
	ended := make(chan struct{})
	if c.underWay[key] == nil { // A second one finds the lease taken, and ends at once.
		c.underWay[key] = ended
	}
	c.running.Go(func() {
		call(c.ctx)
		c.mu.Lock()
		defer c.mu.Unlock()
		if close(ended); c.underWay[key] == ended {
			delete(c.underWay, key)
		}
	})
	return true
}

// end is closed when a call ends, or is nil if none is under way here.
func (c *calls) end(key callKey) <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.underWay[key]
}

func (c *calls) stop(ctx context.Context) {
	c.mu.Lock()
	c.stopping = true
	c.mu.Unlock()
	defer c.cutOff()
	defer context.AfterFunc(ctx, c.cutOff)()
	c.running.Wait()
}
