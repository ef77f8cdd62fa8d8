package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/wire"
)

// farAway is gpmbridge with its default settings, and a round trip of this length to the database and to Temporal.
const (
	farAway   = "gpmbridge-far-away"
	roundTrip = 20 * time.Millisecond
)

// measureFarAway compares fresh orders with those that waited for the end of an outage, as in two zones of a cloud.
func (l *lab) measureFarAway(ctx context.Context, _ size) (err error) {
	fmt.Fprintln(os.Stderr, "an outage, with 20 ms to the database and to Temporal")
	var databaseErr, temporalErr error
	l.toDatabase, databaseErr = wire.Open(l.postgres.Address)
	l.toTemporal, temporalErr = wire.Open(l.temporal.Address)
	if err := errors.Join(databaseErr, temporalErr); err != nil {
		return err
	}
	for _, w := range []*wire.Wire{l.toDatabase, l.toTemporal} {
		defer w.Close()
		w.Delay(roundTrip)
	}
	return l.warm(ctx, farAway, func(c *contender) error {
		// It comes back just after a probe, which is the worst moment.
		return l.outage(ctx, c, "far_outage", 3*config.Default().Lifecycle.ProbeEvery+time.Second)
	})
}
