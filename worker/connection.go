package worker

import (
	"context"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

// namespaceCheckEvery is how soon a Temporal that lost its data gets its Schedule back.
const namespaceCheckEvery = time.Minute

// awaitTemporal holds the relay back during an outage, so that orders wait in the store and not in memory.
func (r *Relay) awaitTemporal(ctx context.Context) {
	for told := false; !r.connected.Load() && ctx.Err() == nil; told = true {
		err := r.Client.Ping(ctx)
		if err == nil {
			r.checkSearchAttributes(ctx)
			r.Metrics.TemporalUp.Set(1)
			r.Traffic.SetTemporalDown(false)
			r.connected.Store(true)
			r.Client.log.Info("Connected to Temporal", "namespace", r.Client.namespace, "task_queue", r.Client.taskQueue)
			return
		}
		r.Metrics.TemporalUp.Set(0)
		r.Traffic.SetTemporalDown(true)
		if !told && ctx.Err() == nil {
			r.Client.log.Warn("Temporal cannot be reached: orders are still accepted, and wait in the store", "error", err)
		}
		clock.Sleep(ctx, relayPoll)
	}
}

func (r *Relay) checkSearchAttributes(ctx context.Context) {
	err := r.Client.RegisterSearchAttributes(ctx)
	r.searchable.Store(err == nil)
	if err != nil && ctx.Err() == nil {
		r.Client.log.Warn("Workflows run without search attributes until these are added to the namespace; gpmbridge doctor lists them", "error", err)
	}
}

// keepNamespace notices an outage even when nothing is relayed, and keeps the Schedule as the settings have it.
func (r *Relay) keepNamespace(ctx context.Context) {
	var scheduled time.Duration
	var checked time.Time
	for ; ctx.Err() == nil; clock.Sleep(ctx, relayPoll) {
		every := r.Settings().ReconcileEvery
		if !r.connected.Load() {
			checked = time.Time{}
			continue
		}
		if every == scheduled && time.Since(checked) < namespaceCheckEvery {
			continue
		}
		scheduled, checked = every, time.Now()
		if err := r.Client.scheduleReconciliation(ctx, every); err != nil && ctx.Err() == nil {
			r.Client.log.Warn("The reconciliation Schedule could not be checked", "error", err)
			r.connected.Store(r.Client.Ping(ctx) == nil)
		}
		if err := r.Client.CheckTaskQueue(ctx); err != nil {
			r.Client.log.Error("Orders may be delayed", "error", err)
		}
		if !r.searchable.Load() {
			present, _ := r.Client.HasSearchAttributes(ctx)
			r.searchable.Store(present)
		}
	}
}
