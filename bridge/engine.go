package bridge

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/temporaldial"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/worker"
)

// openEngine sets up what carries orders out: the client for Temporal, and the control of outgoing calls.
func (s *Service) openEngine(ctx context.Context, cfg *config.Config) error {
	databaseID, err := s.store.Tables().ID(ctx)
	if err != nil {
		return err
	}
	s.temporal, err = temporaldial.Dial(s.temporalSettings,
		worker.ClientConfig{Registry: s.metrics.Registry, Log: s.log, DatabaseID: databaseID, Presentation: s.presentation, Products: len(cfg.Products)})
	if err != nil {
		return err
	}
	s.traffic = traffic.New(traffic.Config{
		Shared: s.outages(), Limit: cfg.Worker.Concurrency, Works: s.options.Role != NoWorker, Settings: s.trafficSettings, Log: s.log,
	})
	return s.temporal.CheckTaskQueue(ctx)
}

func (s *Service) outages() outages.Table {
	return outages.Table{DB: s.store.Tables(), Products: s.products}
}

func (s *Service) worthWaiting(offerID string, wait time.Duration, urgent bool) bool {
	return s.traffic.WorthWaiting(outages.BackendFor(s.products(), offerID), wait, urgent)
}

func (s *Service) runEngine(ctx context.Context, running *sync.WaitGroup) {
	relay := &worker.Relay{
		Client: s.temporal, Store: s.store, Metrics: s.metrics, Traffic: s.traffic,
		Settings: func() worker.RelaySettings { return s.settings.Load().relay },
	}
	running.Go(func() { relay.Run(ctx) })
	if s.options.Role == NoWorker {
		return
	}
	steps := activities.New(activities.Config{
		Store: s.store, Metrics: s.metrics, Log: s.log, Traffic: s.traffic, Calls: s.records.calls, Tracer: s.records.tracer,
		Settings: func() *activities.Settings { return &s.settings.Load().activities },
	})
	running.Go(func() { s.temporal.Work(ctx, steps, s.started.Worker.Concurrency) })
}

func (s *Service) trafficSettings() traffic.Settings {
	life := s.settings.Load().Lifecycle
	return traffic.Settings{
		ProbeEvery: min(cmp.Or(life.ProbeEvery, life.RetryMax), life.RetryMax), Backoff: backoff.Policy{Initial: life.RetryInitial, Max: life.RetryMax},
		Products: s.products(),
	}
}

func (s *Service) presentation() flow.Settings {
	admin, temporal := s.settings.Load().Admin, s.temporalSettings()
	return flow.Settings{Actions: temporal.Actions, ConsoleURL: cmp.Or(admin.ConsoleURL, admin.URL), TemporalUI: temporal.UIURL, Namespace: temporal.Namespace}
}
