package traffic

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

const (
	lookEvery         = time.Second
	lookEveryInOutage = 200 * time.Millisecond
	releasePage       = 500
)

// Run keeps this process's view up to date, probes what is down, and releases the work of what is back, until ctx ends.
func (c *Control) Run(ctx context.Context) {
	c.mu.Lock()
	c.running = true
	c.mu.Unlock()
	for told := false; ctx.Err() == nil; {
		conditions, err := c.read(ctx)
		if err == nil {
			err = errors.Join(c.publishPace(ctx, conditions), c.tend(ctx, conditions))
		}
		if err != nil && !told && ctx.Err() == nil {
			c.Log.Warn("The circuit breakers could not be seen to, and will be again", "error", err)
		}
		told = err != nil

		wait := lookEvery
		if len(conditions.Outages) > 0 {
			wait = lookEveryInOutage
		}
		select {
		case <-ctx.Done():
		case <-c.changed:
		case <-time.After(wait):
		}
	}
}

func (c *Control) tend(ctx context.Context, conditions Conditions) (err error) {
	for _, outage := range conditions.Outages {
		c.mu.Lock()
		_, down := c.outage(outage.Destination)
		c.mu.Unlock()
		switch {
		case outage.RecoveredAt != nil:
			err = errors.Join(err, c.release(ctx, outage))
		case down && outage.Waiting > 0:
			err = errors.Join(err, c.probe(ctx, outage))
		default:
			c.Log.Info("An outage is over", "destination", outage.Destination, "waiting", outage.Waiting)
			if failed := c.shared.markOver(ctx, outage); failed != nil {
				return errors.Join(err, failed)
			}
			nudge(c.changed)
		}
	}
	// A process that had yet to hear of the end of an outage may have held work after the release.
	for _, destination := range conditions.Holding {
		if !slices.ContainsFunc(conditions.Outages, func(outage Outage) bool { return outage.Destination == destination }) {
			err = errors.Join(err, c.release(ctx, Outage{Destination: destination}))
		}
	}
	return err
}

func (c *Control) probe(ctx context.Context, outage Outage) error {
	if time.Now().Before(outage.NextProbeAt) {
		return nil
	}
	if claimed, err := c.shared.claimProbe(ctx, outage.Destination, time.Now().Add(c.ProbeEvery())); !claimed {
		return err
	}
	// Untried work comes first, since what has failed may have failed by itself.
	id, err := c.shared.pickProbe(ctx, outage.Destination)
	if id == "" {
		return err
	}
	return c.DB.Update(ctx, id, func(l *models.Ledger) {
		if work := outage.Destination.Setback(l.Subscription); work.At != nil {
			work.LetThrough()
			tryAgain(l, outage.Destination)
		}
	})
}

// release has a page of the work that waited go on, whatever pause it is in. Run comes back at once for the next.
func (c *Control) release(ctx context.Context, outage Outage) error {
	ids, err := c.shared.stalled(ctx, outage, releasePage)
	if err != nil {
		return err
	}
	for _, id := range ids {
		err := c.DB.Update(ctx, id, func(l *models.Ledger) {
			if work := outage.Destination.Setback(l.Subscription); work.At != nil {
				work.Release()
				tryAgain(l, outage.Destination)
			}
		})
		if err != nil {
			return err
		}
	}
	if len(ids) == releasePage {
		nudge(c.changed)
		return nil
	}
	return c.shared.forget(ctx, outage)
}

// tryAgain makes the work a new task for its workflow, which then drops the pause of the old one.
func tryAgain(l *models.Ledger, destination Destination) {
	if destination != Backend {
		l.Report.Number++
		l.Report.PausedUntil = nil
	} else if len(l.Open) > 0 {
		l.Open[0].Nudges++
		l.CallPausedUntil = nil
	}
}
