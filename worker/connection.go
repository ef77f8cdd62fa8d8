package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	enumspb "go.temporal.io/api/enums/v1"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
)

// namespaceCheckEvery is how soon a Temporal that lost its data gets its Schedule back.
const namespaceCheckEvery = time.Minute

// connect fails during an outage, so that orders wait in the store and not in memory.
func (r *Relay) connect(ctx context.Context) error {
	if r.connected.Load() {
		return nil
	}
	err := r.Client.Ping(ctx)
	if r.Traffic.SetTemporalDown(err != nil); err != nil {
		r.Metrics.TemporalUp.Set(0)
		return fmt.Errorf("orders are still accepted, and wait in the store, because Temporal cannot be reached: %w", err)
	}
	r.checkSearchAttributes(ctx)
	r.Metrics.TemporalUp.Set(1)
	r.connected.Store(true)
	r.Client.log.Info("Connected to Temporal", "namespace", r.Client.namespace, "task_queue", r.Client.taskQueue)
	return nil
}

func (r *Relay) checkSearchAttributes(ctx context.Context) {
	err := r.Client.RegisterSearchAttributes(ctx)
	r.searchable.Store(err == nil)
	if err != nil && ctx.Err() == nil {
		r.Client.log.Warn("Workflows run without search attributes until these are added to the namespace; gpmbridge doctor lists them", "error", err)
	}
	r.checkProductAttribute(ctx)
}

func (r *Relay) checkProductAttribute(ctx context.Context) {
	if len(r.Traffic.Products().Names) == 0 {
		return
	}
	err := r.Client.register(ctx, map[string]enumspb.IndexedValueType{flow.ProductAttribute: enumspb.INDEXED_VALUE_TYPE_KEYWORD})
	if r.searchableByProduct.Store(err == nil); err != nil && ctx.Err() == nil {
		r.warnOfProduct.Do(func() {
			r.Client.log.Warn("The Temporal UI cannot filter by product until the Keyword search attribute Product is added to the namespace", "error", err)
		})
	}
}

// A namespaceCheck is when the namespace was last found in order, and with what Schedule.
type namespaceCheck struct {
	at             time.Time
	reconcileEvery time.Duration
	err            error
}

// keepNamespace notices an outage even when nothing is relayed, and keeps the Schedule as the settings have it.
func (r *Relay) keepNamespace(ctx context.Context) error {
	every, last := r.Settings().ReconcileEvery, &r.namespace
	if !r.connected.Load() {
		*last = namespaceCheck{}
		return nil
	}
	if every == last.reconcileEvery && time.Since(last.at) < namespaceCheckEvery {
		return last.err
	}
	*last = namespaceCheck{at: time.Now(), reconcileEvery: every}
	if err := r.Client.scheduleReconciliation(ctx, every); err != nil {
		last.err = fmt.Errorf("check the reconciliation Schedule: %w", err)
		r.connected.Store(r.Client.Ping(ctx) == nil)
	}
	last.err = errors.Join(last.err, r.Client.CheckTaskQueue(ctx))
	if !r.searchableByProduct.Load() {
		r.checkProductAttribute(ctx)
	}
	if !r.searchable.Load() {
		present, _ := r.Client.HasSearchAttributes(ctx)
		r.searchable.Store(present)
	}
	return last.err
}
