package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
)

// startAtZero makes the series that alerts watch. Prometheus sees no increase in one that first appears at 1.
func (m *Metrics) startAtZero() {
	each := func(counter *prometheus.CounterVec, lastLabels []string, first ...string) {
		for _, last := range lastLabels {
			counter.WithLabelValues(append(first, last)...)
		}
	}
	okOrError := []string{"ok", "error"}
	for _, counter := range []*prometheus.CounterVec{m.Deliveries, m.Reconciled, m.Reloads} {
		each(counter, okOrError)
	}
	for _, route := range []string{"POST /subscriptions", "PUT /subscriptions/:id", "DELETE /subscriptions/:id"} {
		each(m.Requests, []string{"200", "201", "400", "401", "403", "404", "422", "500", "503"}, "public", route)
	}
	for _, kind := range []models.Kind{models.Activate, models.Modify, models.Suspend, models.Pause, models.Resume, models.Cease} {
		each(m.BackendCalls, []string{"done", "later", "refused", "fault"}, string(kind))
	}
	for _, location := range gpm.Locations() {
		each(m.Reports, []string{"taken", "rejected", "forbidden", "fault"}, string(location))
		each(m.TokenFetches, okOrError, string(location))
	}
}

// AddProduct starts a product's counters at zero too.
func (m *Metrics) AddProduct(name string) {
	for _, outcome := range []string{"done", "later", "refused", "fault"} {
		m.ProductCalls.WithLabelValues(name, outcome)
	}
}
