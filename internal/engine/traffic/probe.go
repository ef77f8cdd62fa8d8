package traffic

import (
	"context"
	"errors"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	lookEvery         = time.Second
	lookEveryInOutage = 200 * time.Millisecond
	releasePage       = 1000
	// neglectedAfter is how many probes may pass over work that fails by itself before it gets one beside them.
	neglectedAfter = 30
)

// Job keeps this process's view up to date, probes what is down, and releases the work of what is back.
func (c *Control) Job() jobs.Job {
	every := func() time.Duration {
		c.mu.Lock()
		defer c.mu.Unlock()
		if len(c.conditions.Outages) > 0 {
			return lookEveryInOutage
		}
		return lookEvery
	}
	return jobs.Job{Name: "circuit_breakers", Every: every, Wake: c.changed, Run: c.look}
}

func (c *Control) look(ctx context.Context) error {
	conditions, err := c.read(ctx)
	if err != nil {
		return err
	}
	for _, backend := range outages.Backends(c.Products()) {
		err = errors.Join(err, c.publishLatency(ctx, backend, conditions.Loads[backend].Latency))
	}
	for _, outage := range conditions.Outages {
		err = errors.Join(err, c.tend(ctx, outage))
	}
	// A process that had yet to hear of the end of an outage may have made work wait after the release.
	for _, destination := range conditions.Stranded {
		err = errors.Join(err, c.release(ctx, outages.Outage{Destination: destination}))
	}
	return err
}

func (c *Control) tend(ctx context.Context, outage outages.Outage) error {
	c.mu.Lock()
	_, down := c.outage(outage.Destination)
	c.mu.Unlock()
	switch {
	case outage.RecoveredAt != nil:
		return c.release(ctx, outage)
	case down && outage.Waiting > 0:
		return c.probe(ctx, outage)
	}
	c.Log.Info("An outage is over", "destination", outage.Destination)
	jobs.Signal(c.changed)
	return c.Shared.MarkOver(ctx, outage)
}

func (c *Control) probe(ctx context.Context, outage outages.Outage) error {
	if time.Now().Before(outage.NextProbeAt) {
		return nil
	}
	every := c.Settings().ProbeEvery
	if claimed, err := c.Shared.ClaimProbe(ctx, outage.Destination, time.Now().Add(every)); !claimed {
		return err
	}
	ids, err := c.Shared.PickProbes(ctx, outage.Destination, time.Now().Add(-neglectedAfter*every))
	if err != nil {
		return err
	}
	return c.endWait(ctx, ids, outage.Destination, models.DeliveryExpedited)
}

// release has a page of the work that waited go on. The job comes back at once for the next.
func (c *Control) release(ctx context.Context, outage outages.Outage) error {
	ids, err := c.Shared.ToRelease(ctx, outage, releasePage)
	if err != nil {
		return err
	}
	if err := c.endWait(ctx, ids, outage.Destination, models.DeliveryReady); err != nil {
		return err
	}
	if len(ids) == releasePage {
		jobs.Signal(c.changed)
		return nil
	}
	return c.Shared.Forget(ctx, outage)
}

func (c *Control) endWait(ctx context.Context, ids []string, destination outages.Destination, to models.DeliveryState) error {
	_, err := c.Shared.UpdateMany(ctx, ids, func(l *models.Ledger) {
		if state := l.Delivery(destination.Peer()).State; state == models.DeliveryFailing || state == models.DeliveryCircuitOpen {
			l.MoveDelivery(destination.Peer(), to)
		}
	})
	return err
}
