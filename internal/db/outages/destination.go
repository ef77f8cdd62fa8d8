// Package outages stores the circuit breakers, which all processes share, and finds the work that waits for one.
package outages

import (
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

// A Destination is where calls go: the backend, or one of GPM's locations.
type Destination string

// Backend is the vendor's backend, of whatever kind.
const Backend Destination = "backend"

// GPM is the destination of the reports to a location.
func GPM(location string) Destination { return Destination("gpm-" + location) }

// Location is that of a GPM destination, and empty for the backend.
func (d Destination) Location() string {
	if location, ok := strings.CutPrefix(string(d), "gpm-"); ok {
		return location
	}
	return ""
}

// Peer is the side that the destination is on.
func (d Destination) Peer() models.Peer {
	if d.Location() != "" {
		return models.PeerGPM
	}
	return models.PeerBackend
}

// Name is what a sentence calls the destination.
func (d Destination) Name() string {
	if d.Peer() == models.PeerGPM {
		return "GPM " + d.Location()
	}
	return "the backend"
}

// An Outage is a destination that is down.
type Outage struct {
	Destination Destination
	Since       time.Time
	// Cause is the kind of the failures, without other people's words.
	Cause string
	// Certain means that they were of a kind that no order brings about.
	Certain bool
	// LastSuccess is when the destination was last known to work. What failed before then failed by itself.
	LastSuccess time.Time
	NextProbeAt time.Time
	RecoveredAt *time.Time
	// Waiting counts the subscriptions whose work for the destination is failing, waits, or is being tried again.
	Waiting int `gorm:"-"`
}

// Conditions are how things stand for all processes.
type Conditions struct {
	// Outages count their waiting work only up to [CountedUpTo].
	Outages []Outage
	// Stranded names the destinations that have no outage, though work waits for the end of one.
	Stranded []Destination
	// Backlog counts, up to a limit, the subscriptions that wait for the relay.
	Backlog int
	// Latency is how long the backend has lately taken at best, or zero.
	Latency time.Duration
}
