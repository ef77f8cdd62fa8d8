// Package activities does the workflows' I/O: it provisions, records, reports, and compares with GPM.
//
// Activities take ids and read the rest from the store, and their errors hold no words
// of the backend's or GPM's. So workflow histories stay small and free of secrets.
package activities

import (
	"context"
	"log/slog"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/service/metrics"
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
	Backend                backend.Provisioner
	BackendTimeout         time.Duration
	GPM                    map[gpm.Location]*gpm.Client
	Catalogue              models.Catalogue
	RetryInitial, RetryMax time.Duration
}

// Config sets up [Activities].
type Config struct {
	Store    *store.Store
	Settings func() *Settings
	Metrics  *metrics.Metrics
	Log      *slog.Logger
	// Concurrency bounds the first tries under way to each of the backend and GPM's locations.
	Concurrency int
}

// Activities are registered with a worker.
type Activities struct {
	store    *store.Store
	settings func() *Settings
	metrics  *metrics.Metrics
	log      *slog.Logger
	calls    *calls
}

// New makes the activities. Call [Activities.Stop] once their worker has stopped.
func New(config Config) *Activities {
	return &Activities{
		store: config.Store, settings: config.Settings, metrics: config.Metrics, log: config.Log,
		calls: newCalls(config.Concurrency),
	}
}

// Stop lets the calls under way finish until ctx ends, then cuts them off and records that.
func (a *Activities) Stop(ctx context.Context) { a.calls.stop(ctx) }

// Load reads how a subscription stands.
func (a *Activities) Load(ctx context.Context, subscriptionID string) (models.Progress, error) {
	subscription, err := a.store.Subscription(ctx, subscriptionID)
	if err != nil {
		return models.Progress{}, a.notBegun(subscriptionID, err)
	}
	return subscription.Progress(), nil
}
