package delivery

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// A flight is an attempt that has its slot.
type flight struct {
	// keepsSlotUntil is set for a call that was given up, and that the other end may still be at work on.
	keepsSlotUntil time.Time
	// failedAnew means that the workflow does not know yet of this kind of failure, or that the circuit is open.
	failedAnew bool

	next flow.Result
	err  error
}

// seeThrough runs fly apart from ctx, and waits for it as long as the attempt may. A workflow that does not get the result is woken.
func (c *Courier) seeThrough(ctx context.Context, a Attempt, release func(), fly func(context.Context, *flight) (flow.Result, error)) (flow.Result, error) {
	landed, abandoned := make(chan *flight), make(chan struct{})
	defer close(abandoned)
	started := c.underWay.start(a.key(), func(ctx context.Context) {
		f := &flight{}
		f.run(ctx, fly)
		if busy := time.Until(f.keepsSlotUntil); busy > 0 {
			time.AfterFunc(busy, release)
		} else {
			release()
		}
		var wake bool
		select {
		case landed <- f:
			wake = f.failedAnew && a.Again // A first attempt's failure reaches its workflow, and a retried one's does not.
		case <-abandoned:
			wake = f.failedAnew || f.err == nil && f.next.Next != flow.Retry && !a.Local
		}
		if wake {
			_ = c.Store.Wake(ctx, a.SubscriptionID) // It only saves time: the workflow's next attempt would find the same.
		}
	})
	if !started {
		release()
		return flow.Result{}, cmp.Or(ctx.Err(), ErrStopping)
	}

	var tooLong <-chan time.Time
	if a.Local {
		tooLong = time.After(a.To.localWait)
	}
	select {
	case f := <-landed:
		return f.next, f.err
	case <-ctx.Done():
		return flow.Result{}, ctx.Err()
	case <-tooLong:
		return flow.Result{Next: flow.Join}, nil
	}
}

// run keeps a panic from ending the process, as it would on a goroutine of its own.
func (f *flight) run(ctx context.Context, fly func(context.Context, *flight) (flow.Result, error)) {
	defer func() {
		if cause := recover(); cause != nil {
			f.err = fmt.Errorf("an attempt panicked: %v\n%s", cause, debug.Stack())
		}
	}()
	f.next, f.err = fly(ctx, f)
}

// underWay keeps track of this process's flights, which may outlive their activities. Its zero value is ready.
type underWay struct {
	running sync.WaitGroup

	mu       sync.Mutex
	ctx      context.Context
	cutOff   context.CancelFunc
	stopping bool
	ends     map[callKey]chan struct{}
}

type callKey struct {
	peer           models.Peer
	subscriptionID string
}

// start refuses once the process is stopping.
func (u *underWay) start(key callKey, fly func(context.Context)) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.stopping {
		return false
	}
	if u.ends == nil {
		u.ends = map[callKey]chan struct{}{}
		u.ctx, u.cutOff = context.WithCancel(context.Background())
	}
	ended := make(chan struct{})
	if u.ends[key] == nil { // A second one finds the lease taken, and ends at once.
		u.ends[key] = ended
	}
	u.running.Go(func() {
		fly(u.ctx)
		u.mu.Lock()
		defer u.mu.Unlock()
		if close(ended); u.ends[key] == ended {
			delete(u.ends, key)
		}
	})
	return true
}

// end is closed when a flight ends, or is nil if none is under way here.
func (u *underWay) end(key callKey) <-chan struct{} {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.ends[key]
}

func (u *underWay) stop(ctx context.Context) {
	u.mu.Lock()
	u.stopping = true
	cutOff := u.cutOff
	u.mu.Unlock()
	if cutOff != nil {
		defer cutOff()
		defer context.AfterFunc(ctx, cutOff)()
		u.running.Wait()
	}
}
