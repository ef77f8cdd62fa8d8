package metrics

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/store"
)

const scrapeTimeout = 3 * time.Second

// WatchStore adds the gauges. Each scrape reads them from the store, so they are right after a restart.
func (m *Metrics) WatchStore(s *store.Store) {
	gauge := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(prefix+name, help, labels, nil)
	}
	var (
		databaseUp    = gauge("database_up", "1 if the store's gauges could be read.")
		subscriptions = gauge("subscriptions", "Subscriptions in each status.", "status")
		attention     = gauge("needs_attention", "Subscriptions that need attention.")
		backlog       = gauge("relay_backlog", "Subscriptions whose workflow has yet to hear of a change.")
		unreported    = gauge("oldest_unreported_seconds", "Age of the oldest report owed to GPM, or 0.")
		unfinished    = gauge("oldest_unfinished_seconds", "Age of the oldest unfinished work, or 0.")
	)
	m.Registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		set := func(desc *prometheus.Desc, value float64, labels ...string) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
		}
		ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
		defer cancel()
		counts, err := s.Counts(ctx)
		if err != nil {
			set(databaseUp, 0)
			return
		}
		set(databaseUp, 1)
		for status, count := range counts.ByStatus {
			set(subscriptions, float64(count), string(status))
		}
		set(attention, float64(counts.NeedsAttention))
		set(backlog, float64(counts.RelayBacklog))
		set(unreported, counts.OldestUnreported.Seconds())
		set(unfinished, counts.OldestUnfinished.Seconds())
	}))
}
