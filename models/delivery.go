package models

import (
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/models/internal/setback"
)

// A Peer is one of the two sides that a subscription's work goes to.
type Peer int

// The backend gets calls, and GPM gets reports.
const (
	PeerBackend Peer = iota
	PeerGPM
)

// A DeliveryState is how the work for one peer stands.
type DeliveryState string

// The states of a delivery.
const (
	// DeliveryIdle has nothing to send now.
	DeliveryIdle DeliveryState = "idle"
	// DeliveryReady is sent when its turn comes.
	DeliveryReady DeliveryState = ""
	// DeliveryFailing waits out its own back-off.
	DeliveryFailing = DeliveryState(setback.Failing)
	// DeliveryCircuitOpen waits for the end of an outage.
	DeliveryCircuitOpen = DeliveryState(setback.CircuitOpen)
	// DeliveryExpedited goes first, and gets one attempt even in an outage: it is a probe, or a person asked for it.
	DeliveryExpedited = DeliveryState(setback.Expedited)
)

// A Delivery is the work that is due for one peer.
type Delivery struct {
	State    DeliveryState
	Attempts int
	// Failed means that an attempt has failed. Failure says how, without the peer's own words.
	Failed  bool
	Failure string
	// Lease is when the call under way must have ended, and NotBefore is the end of a pause. Either may be zero, or past.
	Lease, NotBefore time.Time
}

// A delivery points to the fields that store a [Delivery].
type delivery struct {
	*setback.Setback
	lease, pausedUntil **time.Time
}

func (s *Subscription) delivery(peer Peer) delivery {
	if peer == PeerBackend {
		return delivery{&s.CallSetback, &s.CallLease, &s.CallPausedUntil}
	}
	return delivery{&s.ReportSetback, &s.Report.Lease, &s.Report.PausedUntil}
}

// Delivery says how the work for a peer stands.
func (s *Subscription) Delivery(peer Peer) Delivery {
	stored := s.delivery(peer)
	d := Delivery{
		State: DeliveryState(stored.State), Failed: stored.Repeats > 0, Failure: stored.Kind,
		Lease: latest(*stored.lease), NotBefore: latest(*stored.pausedUntil),
	}
	switch {
	case peer == PeerBackend && s.Step != Step{} && s.head() != nil:
		d.Attempts = s.head().Attempts
	case peer == PeerGPM && s.dueReport() != 0:
		d.Attempts, d.NotBefore = s.Report.Attempts, latest(s.Report.PausedUntil, s.Report.HeldUntil)
	default:
		d.State = DeliveryIdle
	}
	return d
}

// MoveDelivery is for the circuit breaker and the sweep. [DeliveryCircuitOpen] has the work wait. [DeliveryReady] and
// [DeliveryExpedited] restart it, which ends its back-off but not a pause that the peer asked for. It tells whether the work moved.
func (l *Ledger) MoveDelivery(peer Peer, to DeliveryState) bool {
	d := l.delivery(peer)
	switch {
	case l.Delivery(peer).State == DeliveryIdle, to == DeliveryIdle, to == DeliveryFailing:
		return false
	case to != DeliveryCircuitOpen:
		l.restart(peer, to)
	case peer == PeerBackend && l.Delegated != "": // Following the vendor's workflow makes no call.
		return false
	default:
		d.State, d.At = setback.CircuitOpen, new(l.Now)
	}
	return true
}

// restart makes the work a new task for its workflow, which then drops the back-off of the old one.
func (l *Ledger) restart(peer Peer, as DeliveryState) {
	d := l.delivery(peer)
	if d.State, d.At = setback.State(as), nil; peer == PeerBackend {
		l.head().Nudges++
	} else {
		l.Report.Number++
	}
}

// expedite is a person's wish, so it ends every pause.
func (l *Ledger) expedite(peer Peer) {
	*l.delivery(peer).pausedUntil = nil
	l.restart(peer, DeliveryExpedited)
}

// takeLease claims the right to make the one call that may be under way.
func (l *Ledger) takeLease(peer Peer, length time.Duration) (time.Time, error) {
	switch d := l.Delivery(peer); {
	case l.Now.Before(d.NotBefore):
		return time.Time{}, &TooEarlyError{Wait: d.NotBefore.Sub(l.Now)}
	case l.Now.Before(d.Lease):
		return time.Time{}, ErrBusy
	}
	until := l.Now.Add(length).Truncate(time.Microsecond)
	*l.delivery(peer).lease = &until
	return until, nil
}

// returnLease gives a lease back, and tells whether it was still the caller's.
// A call that was cut off may still be running at the other end, so it keeps its lease to the end.
func (l *Ledger) returnLease(peer Peer, taken time.Time, cutOff bool) bool {
	lease := l.delivery(peer).lease
	if *lease == nil || !(*lease).Equal(taken) {
		return false
	}
	if !cutOff {
		*lease = nil
	}
	return true
}

func (l *Ledger) pause(peer Peer, length time.Duration) {
	if length > 0 {
		*l.delivery(peer).pausedUntil = new(l.Now.Add(length))
	}
}

// failureMessage is the trail's entry for a failed attempt.
func failureMessage(attempt int, work, cause string, repeats int) string {
	if repeats > 1 {
		return fmt.Sprintf("Attempt %d to %s failed, %d times in a row for the same cause: %s", attempt, work, repeats, cause)
	}
	return fmt.Sprintf("Attempt %d to %s failed: %s", attempt, work, cause)
}

func latest(times ...*time.Time) (last time.Time) {
	for _, t := range times {
		if t != nil && t.After(last) {
			last = *t
		}
	}
	return last
}
