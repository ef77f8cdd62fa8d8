// Package metrics defines what the service tells Prometheus. No label holds an id.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
)

const prefix = "gpmbridge_"

// Metrics are one process's counters and histograms.
type Metrics struct {
	Registry *prometheus.Registry
	// Jobs runs the background jobs, and keeps their metrics.
	Jobs *jobs.Runner

	Requests, Transitions, BackendCalls, Reports, TokenFetches *prometheus.CounterVec
	ProductCalls                                               *prometheus.CounterVec
	Deliveries, Reconciled, SignIns, Reloads                   *prometheus.CounterVec
	RequestTime, ProvisionTime, ReportTime                     *prometheus.HistogramVec
	Revivals                                                   prometheus.Counter
	TemporalUp                                                 prometheus.Gauge
}

// New makes the metrics in a registry of their own.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	factory := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return factory.NewCounterVec(prometheus.CounterOpts{Name: prefix + name, Help: help}, labels)
	}
	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		return factory.NewHistogramVec(prometheus.HistogramOpts{Name: prefix + name, Help: help, Buckets: buckets}, labels)
	}
	upToADay := []float64{.05, .1, .25, .5, 1, 2.5, 5, 15, 60, 300, 900, 3600, 21600, 86400}

	m := &Metrics{
		Registry:     registry,
		Jobs:         jobs.NewRunner(),
		Requests:     counter("http_requests_total", "Requests answered.", "listener", "route", "code"),
		Transitions:  counter("transitions_total", "Changes of status. A start is from NONE.", "from", "to"),
		BackendCalls: counter("backend_calls_total", "Calls to the backend, by outcome: done, later, refused or fault.", "kind", "outcome"),
		ProductCalls: counter("product_backend_calls_total", "Calls to a product's backend, by outcome.", "product", "outcome"),
		Reports:      counter("gpm_reports_total", "Status reports sent, by outcome: taken, rejected, forbidden or fault.", "location", "outcome"),
		TokenFetches: counter("token_fetches_total", "Requests to GPM's token endpoint, by outcome: ok or error.", "location", "outcome"),
		Deliveries:   counter("relay_deliveries_total", "Changes handed to workflows, by outcome: ok or error.", "outcome"),
		Reconciled:   counter("reconciled_companies_total", "Comparisons of one company with GPM, by outcome: ok or error.", "outcome"),
		SignIns:      counter("sign_ins_total", "Sign-ins that ended.", "flow", "outcome"),
		Reloads:      counter("reloads_total", "Reloads of the settings, by outcome: ok or error.", "outcome"),

		RequestTime:   histogram("http_request_seconds", "Time to answer a request.", prometheus.DefBuckets, "listener", "route"),
		ProvisionTime: histogram("provision_seconds", "Time from accepting an operation to its completion.", upToADay, "kind"),
		ReportTime:    histogram("report_seconds", "Time from owing GPM a report until it took one.", upToADay, "location"),

		Revivals:   factory.NewCounter(prometheus.CounterOpts{Name: prefix + "workflows_revived_total", Help: "Workflows found gone or broken with work unfinished, and started again."}),
		TemporalUp: factory.NewGauge(prometheus.GaugeOpts{Name: prefix + "temporal_up", Help: "1 if the relay can reach Temporal."}),
	}
	registry.MustRegister(m.Jobs)
	m.startAtZero()
	return m
}

// Handler serves a scrape.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.Registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
}

// Outcome is the label for a call that can only work or fail.
func Outcome(err error) string {
	if err != nil {
		return "error"
	}
	return "ok"
}
