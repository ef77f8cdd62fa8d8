// Package outages stores the circuit breakers, which all processes share, and finds the work that waits for one.
package outages

import (
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Destination is where calls go: a backend, or one of GPM's locations.
type Destination string

const (
	// Backend is the vendor's top-level backend, of whatever kind.
	Backend Destination = "backend"
	// Unlisted stands for the backend of the offers that the settings lack, once there are products. No call goes there.
	Unlisted Destination = "unlisted"
)

// BackendFor is where the work for an offer goes.
func BackendFor(set products.Set, offerID string) Destination {
	if !set.Routes(offerID) {
		return Unlisted
	}
	return backendOf(set.Of(offerID))
}

func backendOf(product string) Destination {
	if product == "" {
		return Backend
	}
	return Destination("backend-" + product)
}

// Backends lists them all. Each offer's work goes to just one.
func Backends(set products.Set) []Destination {
	all := []Destination{Backend}
	for _, name := range set.Names {
		all = append(all, backendOf(name))
	}
	if len(set.Names) > 0 {
		all = append(all, Unlisted)
	}
	return all
}

// Product is that of a product's backend, and else empty.
func (d Destination) Product() string {
	if product, ok := strings.CutPrefix(string(d), "backend-"); ok {
		return product
	}
	return ""
}

// Offers are those whose work goes to a backend.
func (d Destination) Offers(set products.Set) products.Offers {
	if d == Unlisted && len(set.Names) > 0 {
		return set.Unlisted()
	} else if d == Unlisted {
		return products.Offers{Only: true}
	}
	return set.OffersOf(d.Product())
}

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
	if d.Product() != "" {
		return "the backend of " + d.Product()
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
	// Loads has each backend's.
	Loads map[Destination]Load
}

// A Load is how busy a backend is.
type Load struct {
	// Backlog counts, up to a limit, the subscriptions that wait for the relay.
	Backlog int
	// Latency is how long the backend has lately taken at best, or zero.
	Latency time.Duration
}
