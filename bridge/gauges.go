package bridge

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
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
		ofProduct      = gauge("product_subscriptions", "A product's subscriptions in each status but CEASED.", "product", "status")
		productInNeed  = gauge("product_needs_attention", "A product's subscriptions that need attention.", "product")
	)
	s.metrics.Registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		set := func(desc *prometheus.Desc, value float64, labels ...string) {
			out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
		}
		ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
		defer cancel()
		counts, err := s.store.Counts(ctx)
		down, outagesErr := s.outages().Current(ctx)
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
			if destination == outages.Unlisted {
				continue
			}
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
		for product, counts := range s.countByProduct(ctx) {
			for _, status := range slices.DeleteFunc(models.Statuses(), func(status models.Status) bool { return status == models.Ceased }) {
				set(ofProduct, float64(counts.ByStatus[status]), product, string(status))
			}
			set(productInNeed, float64(counts.NeedsAttention), product)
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

// countByProduct reads every running subscription, so it does that only where there are products. If it fails, those gauges are absent.
func (s *Service) countByProduct(ctx context.Context) map[string]*store.Counts {
	set := s.products()
	if len(set.Names) == 0 {
		return nil
	}
	found, err := s.store.Tables().CountByOffer(ctx)
	if err != nil {
		return nil
	}
	counts := map[string]*store.Counts{}
	for _, name := range append([]string{products.None}, set.Names...) {
		counts[name] = &store.Counts{ByStatus: map[models.Status]int64{}}
	}
	for _, each := range found {
		sum := counts[cmp.Or(set.Of(each.OfferID), products.None)]
		sum.ByStatus[each.Status] += each.Count
		sum.NeedsAttention += each.Attention
	}
	return counts
}
