package bridge

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
)

const scrapeTimeout = 3 * time.Second

// watchStore adds the gauges. Each scrape reads them from the store, so they are right after a restart.
func (s *Service) watchStore() {
	gauge := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc("gpmbridge_"+name, help, labels, nil)
	}
	var (
		databaseUp     = gauge("database_up", "1 if the database answers and would take an order.")
		subscriptions  = gauge("subscriptions", "Subscriptions in each status.", "status")
		attention      = gauge("needs_attention", "Subscriptions that need attention.")
		backlog        = gauge("relay_backlog", "Subscriptions whose workflow has yet to hear of a change.")
		unreported     = gauge("oldest_unreported_seconds", "Age of the oldest report owed to GPM, or 0.")
		unfinished     = gauge("oldest_unfinished_seconds", "Age of the oldest unfinished work, or 0.")
		reconciledAge  = gauge("reconciliation_age_seconds", "Time since a reconciliation last finished or, until one has, since the first began. It is 0 before that.")
		reconcileEvery = gauge("reconciliation_interval_seconds", "The setting lifecycle.reconcile_every.")
		uncompared     = gauge("reconciliation_failed_companies", "Companies that the last reconciliation could not compare.")
		outageAge      = gauge("outage_seconds", "How long a destination has been down, or 0.", "destination")
		outageWaiting  = gauge("outage_waiting", "Subscriptions whose work waits for the end of a destination's outage.", "destination")
	)
	s.metrics.Registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		set := func(desc *prometheus.Desc, value float64, labels ...string) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
		}
		ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
		defer cancel()
		counts, err := s.store.Counts(ctx)
		down, outagesErr := outages.Table{DB: s.store.Tables()}.Current(ctx)
		reconciled, reconciledErr := s.store.Tables().Reconciliation(ctx)
		if errors.Join(err, outagesErr, reconciledErr) != nil {
			set(databaseUp, 0)
			return
		}
		if s.store.Ping(ctx) == nil {
			set(databaseUp, 1)
		} else {
			set(databaseUp, 0)
		}
		for _, destination := range s.traffic.Destinations() {
			var age, waiting float64
			for _, outage := range down {
				if outage.Destination == destination {
					age, waiting = max(time.Since(outage.Since).Seconds(), 0.001), float64(outage.Waiting)
				}
			}
			set(outageAge, age, string(destination))
			set(outageWaiting, waiting, string(destination))
		}
		for status, count := range counts.ByStatus {
			set(subscriptions, float64(count), string(status))
		}
		var age time.Duration
		if !reconciled.Since.IsZero() {
			age = time.Since(reconciled.Since)
		}
		set(reconciledAge, age.Seconds())
		set(reconcileEvery, s.settings.Load().Lifecycle.ReconcileEvery.Seconds())
		set(uncompared, float64(cmp.Or(reconciled.Last, &tables.Pass{}).Failed))
		set(attention, float64(counts.NeedsAttention))
		set(backlog, float64(counts.RelayBacklog))
		set(unreported, counts.OldestUnreported.Seconds())
		set(unfinished, counts.OldestUnfinished.Seconds())
	}))
}
