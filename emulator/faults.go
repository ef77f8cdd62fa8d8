package emulator

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// Target is a kind of call.
type Target string

// The kinds of call.
const (
	Orders  Target = "orders"  // Start, update and cease, sent to the partner.
	Reports Target = "reports" // Status reports.
	API     Target = "api"     // The merchant, profile and sandbox routes.
	Tokens  Target = "tokens"  // The token endpoint.
	Keys    Target = "keys"    // The published keys.
)

// Effect is what a fault does to a call.
type Effect string

// The effects of a fault.
const (
	Fail        Effect = "fail"          // Answers Fault.Status. Not for orders.
	Throttle    Effect = "throttle"      // Answers 429, with Fault.Delay as Retry-After. Not for orders.
	Delay       Effect = "delay"         // Holds the call for Fault.Delay.
	Hang        Effect = "hang"          // Holds the call until its sender gives up or faults are cleared, then loses it.
	LoseCall    Effect = "lose-call"     // The call never arrives.
	LoseReply   Effect = "lose-reply"    // The call is carried out, and its sender never learns that.
	Repeat      Effect = "repeat"        // Sends an order twice, with the same RequestID.
	RepeatNewID Effect = "repeat-new-id" // Loses the reply to an order, and sends it again with another RequestID.
)

func allTargets() []Target { return []Target{Reports, Orders, API, Tokens, Keys} }

func allEffects() []Effect {
	return []Effect{Fail, Throttle, Delay, Hang, LoseCall, LoseReply, Repeat, RepeatNewID}
}

// Fault spoils calls of one kind. Where several could apply to a call, the oldest does.
type Fault struct {
	On     Target
	Effect Effect
	// Status is the answer of Fail. The default is 503.
	Status int
	Delay  time.Duration
	// Times ends the fault after so many calls; 0 leaves it on until ClearFaults.
	Times int
	// Chance is the share of calls that it hits, up to 1; 0 also means all.
	Chance float64
}

func (f Fault) check() error {
	switch {
	case !slices.Contains(allTargets(), f.On):
		return fmt.Errorf("a fault is on one of %v, not %q", allTargets(), f.On)
	case !slices.Contains(allEffects(), f.Effect):
		return fmt.Errorf("a fault's effect is one of %v, not %q", allEffects(), f.Effect)
	case f.On == Orders && (f.Effect == Fail || f.Effect == Throttle):
		return fmt.Errorf("%s cannot apply to orders, because it is the partner that answers them", f.Effect)
	case f.On != Orders && (f.Effect == Repeat || f.Effect == RepeatNewID):
		return fmt.Errorf("%s applies only to orders", f.Effect)
	case f.Status != 0 && (f.Status < 400 || f.Status > 599):
		return fmt.Errorf("a fault's status is from 400 to 599, not %d", f.Status)
	case f.Delay < 0 || (f.Effect == Delay && f.Delay == 0):
		return errors.New("a fault's delay must be more than zero, such as 2s")
	case f.Times < 0:
		return errors.New("a fault's times cannot be negative")
	case !(f.Chance >= 0 && f.Chance <= 1):
		return errors.New("a fault's chance is from 0 to 1")
	}
	return nil
}

// AddFault turns a fault on, or says why it makes no sense.
func (e *Emulator) AddFault(f Fault) error {
	if err := f.check(); err != nil {
		return err
	}
	e.faults.mu.Lock()
	defer e.faults.mu.Unlock()
	e.faults.active = append(e.faults.active, f)
	return nil
}

// Faults returns the faults that are on, each with the Times that it has left.
func (e *Emulator) Faults() []Fault {
	e.faults.mu.Lock()
	defer e.faults.mu.Unlock()
	return slices.Clone(e.faults.active)
}

// ClearFaults turns all faults off, and drops the calls that hang.
func (e *Emulator) ClearFaults() {
	e.faults.mu.Lock()
	defer e.faults.mu.Unlock()
	close(e.faults.cleared)
	e.faults.active, e.faults.cleared = nil, make(chan struct{})
}

type faultList struct {
	mu      sync.Mutex
	active  []Fault
	cleared chan struct{}
}

// hit is a fault that has struck a call, or with its zero value none.
type hit struct {
	Fault
	cleared <-chan struct{}
}

func newFaultList() *faultList { return &faultList{cleared: make(chan struct{})} }

func (l *faultList) take(target Target) hit {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, f := range l.active {
		if f.On != target || (f.Chance > 0 && rand.Float64() >= f.Chance) {
			continue
		}
		if f.Times == 1 {
			l.active = slices.Delete(l.active, i, i+1)
		} else if f.Times > 1 {
			l.active[i].Times--
		}
		return hit{Fault: f, cleared: l.cleared}
	}
	return hit{}
}

// holdUp plays the effects that strike a call on its way, and reports whether it arrives.
func (e *Emulator) holdUp(ctx context.Context, fault hit) bool {
	switch fault.Effect {
	case Delay:
		return e.pause(ctx, fault.Delay)
	case Hang:
		select {
		case <-fault.cleared:
		case <-ctx.Done():
		case <-e.life.Done():
		}
		return false
	}
	return fault.Effect != LoseCall
}
