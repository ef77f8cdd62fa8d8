package bridge

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
)

const scrapeTimeout = 3 * time.Second

// watchStore adds the gauges. Each scrape reads them from the store, so they are right after a restart.
func (s *Service) watchStore() {
	gauge := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc("gpmbridge_"+name, help, labels, nil)
	}
	var (
		databaseUp    = gauge("database_up", "1 if the database answers and would take an order.")
		subscriptions = gauge("subscriptions", "Subscriptions in each status.", "status")
		attention     = gauge("needs_attention", "Subscriptions that need attention.")
		backlog       = gauge("relay_backlog", "Subscriptions whose workflow has yet to hear of a change.")
		unreported    = gauge("oldest_unreported_seconds", "Age of the oldest report owed to GPM, or 0.")
		unfinished    = gauge("oldest_unfinished_seconds", "Age of the oldest unfinished work, or 0.")
		outageAge     = gauge("outage_seconds", "How long a destination has been down, or 0.", "destination")
		outageWaiting = gauge("outage_waiting", "Subscriptions whose work waits for the end of a destination's outage.", "destination")
	)
	s.metrics.Registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		set := func(desc *prometheus.Desc, value float64, labels ...string) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
		}
		ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
		defer cancel()
		counts, err := s.store.Counts(ctx)
		down, outagesErr := outages.Table{DB: s.store.Tables()}.Current(ctx)
		if err != nil || outagesErr != nil {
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
		set(attention, float64(counts.NeedsAttention))
		set(backlog, float64(counts.RelayBacklog))
		set(unreported, counts.OldestUnreported.Seconds())
		set(unfinished, counts.OldestUnfinished.Seconds())
	}))
}
