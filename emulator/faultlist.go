package emulator

import (
	"context"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"
)

type faultList struct {
	mu       sync.Mutex
	active   []Fault
	cleared  chan struct{}
	silenced time.Time // when Silence was last added
}

// hit is a fault that applies to a call, or with its zero value none.
type hit struct {
	Fault
	cleared <-chan struct{}
}

func newFaultList() *faultList { return &faultList{cleared: make(chan struct{})} }

func (l *faultList) take(call candidate) hit {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i, f := range l.active {
		if !l.applies(f, call) || (f.Chance > 0 && rand.Float64() >= f.Chance) {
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

// holdUp plays the effects that stop a call on its way, and reports whether it arrives.
func (e *Emulator) holdUp(ctx context.Context, fault hit) bool {
	switch fault.Effect {
	case Delay:
		return e.pause(ctx, fault.Delay)
	case Hang, Silence:
		select {
		case <-fault.cleared:
		case <-ctx.Done():
		case <-e.life.Done():
		}
		return false
	}
	return fault.Effect != LoseCall && fault.Effect != Strand
}

// candidate is what decides whether a fault applies to a call.
type candidate struct {
	target         Target
	subscriptionID string
	// connected is zero where another server than Listen's took the connection.
	connected time.Time
}

func (l *faultList) applies(f Fault, call candidate) bool {
	return f.On == call.target &&
		(f.SubscriptionID == "" || f.SubscriptionID == call.subscriptionID) &&
		(f.Effect != Silence || call.connected.Before(l.silenced)) &&
		(f.Effect != Strand || call.subscriptionID != "")
}

type connectedKey struct{}

func noteConnection(ctx context.Context, _ net.Conn) context.Context {
	return context.WithValue(ctx, connectedKey{}, time.Now())
}
