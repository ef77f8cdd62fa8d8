// Package activities does the workflows' I/O: it provisions, records, reports, and compares with GPM. deliver.go is the place to start.
//
// Activities take ids and read the rest from the store, and their errors hold no words
// of the backend's or GPM's. So workflow histories stay small and free of secrets.
//
// Package bridge wires this one in, and a vendor's program should start there.
package activities

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/worker"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/delivery"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/internal/platform/tracing"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// The names that the activities have in workflow histories, and must keep.
const (
	ProvisionName = "Provision"
	ReportName    = "Report"
	LoadName      = "Load"
	CompaniesName = "Companies"
	CompareName   = "Compare"
)

// Settings are what a reload may change.
type Settings struct {
	Backend backend.Provisioner
	// Workflow, if set, takes the place of Backend.
	Workflow               *delegate.Workflow
	HoldRefusals           bool
	BackendTimeout         time.Duration
	GPM                    map[gpm.Location]*gpm.Client
	Catalogue              models.Catalogue
	RetryInitial, RetryMax time.Duration
	// Products has each product's backend. The first four fields are the top-level one's.
	Products map[string]delivery.Setup
}

// Config sets up [Activities].
type Config struct {
	Store    *store.Store
	Settings func() *Settings
	Metrics  *metrics.Metrics
	Log      *slog.Logger
	// Concurrency bounds the calls under way to each of the backend and GPM's locations.
	Concurrency int
	// Traffic, if set, takes the place of Concurrency, and adds the circuit breakers.
	Traffic *traffic.Control
	// Calls and Tracer are optional.
	Calls  *calls.Recorder
	Tracer *tracing.Tracer
}

// Activities are registered with a worker.
type Activities struct {
	store    *store.Store
	settings func() *Settings
	metrics  *metrics.Metrics
	log      *slog.Logger
	traffic  *traffic.Control
	courier  *delivery.Courier
	// awaited counts the vendor's workflows that this process waits for.
	awaited atomic.Int64
	slots   slots
}

// New makes the activities. Call [Activities.Stop] once their worker has stopped.
func New(config Config) *Activities {
	if config.Traffic == nil {
		config.Traffic = traffic.New(traffic.Config{Limit: config.Concurrency, Works: true, Log: config.Log})
	}
	return &Activities{
		store: config.Store, settings: config.Settings, metrics: config.Metrics, log: config.Log,
		traffic: config.Traffic, slots: slots{each: flow.Slots(config.Traffic.Limit), backends: config.Traffic.Backends, taken: map[share]int{}},
		courier: &delivery.Courier{Store: config.Store, Traffic: config.Traffic, Metrics: config.Metrics, Log: config.Log, Calls: config.Calls, Tracer: config.Tracer},
	}
}

// Register gives a worker every activity, under its name.
func (a *Activities) Register(w worker.ActivityRegistry) {
	functions := map[string]any{
		LoadName: a.Load, CompaniesName: a.Companies, CompareName: a.Compare, ProvisionName: a.Provision, ReportName: a.Report,
		flow.AwaitVendorActivity: a.awaitVendor, flow.ActActivity: a.act, flow.ConcludeActivity: a.conclude, flow.NotePassActivity: a.notePass,
	}
	for _, kind := range flow.Kinds() {
		functions[flow.ProvisionActivity(kind)] = a.callBackend
	}
	for _, status := range models.Statuses() {
		functions[flow.ReportActivity(status)] = a.reportToGPM
	}
	for name, function := range functions {
		w.RegisterActivityWithOptions(function, activity.RegisterOptions{Name: name})
	}
}

// Stop lets the calls under way finish until ctx ends, then cuts them off and records that.
func (a *Activities) Stop(ctx context.Context) { a.courier.Stop(ctx) }

// Load reads how a subscription stands.
func (a *Activities) Load(ctx context.Context, subscriptionID string) (models.Progress, error) {
	a.traffic.Arrived(subscriptionID)
	subscription, err := a.store.Subscription(ctx, subscriptionID)
	if err != nil {
		return models.Progress{}, a.storeFailed(subscriptionID, err)
	}
	return subscription.Progress(), nil
}
