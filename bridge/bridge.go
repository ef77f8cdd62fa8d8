// Package bridge wires the parts into a running service. A Go program embeds it with [Run],
// and may then provision in process, with a [backend.Provisioner] of its own.
//
// Most programs need no more than [config.Load], [Run], and [backend.Provisioner] with its [backend.Event].
// Packages gpm, sso and emulator can each be used alone. The others are the service's parts.
package bridge

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
	"github.com/gpmbridge/gpmbridge/internal/notify/notices"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/worker"
)

// A Role is the share of the work that one process does. Each role runs the relay.
type Role int

// The roles.
const (
	// Everything is both listeners and a worker.
	Everything Role = iota
	// NoWorker is both listeners.
	NoWorker
	// WorkerOnly is a worker, with health and metrics on the admin listener.
	WorkerOnly
)

// Options are what a settings file cannot say. All are optional.
type Options struct {
	Role Role
	// Provisioner takes the place of the settings' backend.
	Provisioner backend.Provisioner
	// Provisioners do the same for products, by name. The settings must have each of those products.
	Provisioners map[string]backend.Provisioner
	// Log takes the place of the log to standard error that the settings describe.
	Log *slog.Logger
	// WatchFiles has the service take up a change to a file that the settings name. It does so by [config.Config.Reread],
	// so leave it off if your program changes the settings that it has loaded.
	WatchFiles bool
	// Embedded is for gpmbridge-standalone. A vendor's program has no use for it.
	Embedded embedded.Start
}

// A Service is a running gpmbridge.
type Service struct {
	options  Options
	log      *slog.Logger
	logLevel slog.LevelVar
	metrics  *metrics.Metrics
	store    *store.Store
	temporal *worker.Client
	embedded embedded.Temporal // nil unless Temporal runs in this process
	traffic  *traffic.Control
	verifier *gpm.Verifier

	turnedAway *turnedaway.Recorder
	notifier   *notices.Notifier
	records    records
	reviews    sessionReviews

	started   *config.Config
	settings  atomic.Pointer[settings]
	reloading sync.Mutex
	// revoked names the tokens that a refused reload took away, and that the settings in force still list.
	revoked map[string]bool

	public, admin, monitoring *listener
	stopped                   chan struct{}
	failure                   error
}

// Run serves until ctx ends, and then stops gracefully.
func Run(ctx context.Context, cfg *config.Config, options Options) error {
	service, err := Start(ctx, cfg, options)
	if err != nil {
		return err
	}
	return service.Wait()
}

// Start migrates the database and returns once the service listens, even if Temporal or GPM is down.
// The service runs until ctx ends. Do not change cfg afterwards: pass a new one to [Service.Reload].
func Start(ctx context.Context, cfg *config.Config, options Options) (*Service, error) {
	if err := cfg.CheckService(); err != nil {
		return nil, err
	}
	s := &Service{options: options, started: cfg, metrics: metrics.New(), verifier: gpm.NewVerifier(gpm.VerifierConfig{}), stopped: make(chan struct{})}
	s.log = s.newLog(cfg.Log)
	if err := s.open(ctx, cfg); err != nil {
		return nil, errors.Join(err, s.close())
	}
	go func() {
		defer close(s.stopped)
		s.failure = errors.Join(s.run(ctx), s.close())
		s.log.Info("Stopped")
	}()
	return s, nil
}

// Wait returns when the service has stopped, with the cause if that was not its context ending.
func (s *Service) Wait() error {
	<-s.stopped
	return s.failure
}

// URL is the address of the listener for GPM, or empty for [WorkerOnly].
func (s *Service) URL() string { return s.public.url() }

// AdminURL is the address of the admin listener.
func (s *Service) AdminURL() string { return s.admin.url() }

func (s *Service) open(ctx context.Context, cfg *config.Config) (err error) {
	if err := s.startEmbedded(ctx, cfg); err != nil {
		return err
	}
	s.store, err = store.Open(ctx, store.Config{URL: cfg.Database.Reveal(), CurrentURL: s.currentDatabase, PoolSize: cfg.DatabasePool, OnCommit: s.observeCommit})
	if err != nil {
		return fmt.Errorf("database: %w", err)
	}
	if err := s.store.Migrate(ctx); err != nil {
		return err
	}
	if err := s.store.Dedicate(ctx, string(cfg.GPM.Environment)); err != nil {
		return err
	}
	watchClock(s.metrics.Registry, s.store.Tables())
	s.openRecords(ctx)
	s.turnedAway = turnedaway.NewRecorder(s.store.Tables())
	s.notifier = notices.New(s.store, s.noticeSettings, s.metrics.Registry, s.log)
	if err := s.apply(cfg); err != nil {
		return err
	}
	if err := s.openEngine(ctx, cfg); err != nil {
		return err
	}
	s.watchStore()
	return s.listen(cfg)
}

func (s *Service) run(ctx context.Context) error {
	serving, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	// The relay and the worker outlast the listeners, to see to the last orders taken.
	working, stopWorking := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	defer s.notifier.Wait()
	defer workers.Wait()
	defer stopWorking()

	workers.Go(func() { s.metrics.Jobs.Run(working, s.log, s.jobs()...) })
	s.runEngine(working, &workers)

	s.serve(serving, stop)
	if err := s.turnedAway.Flush(working); err != nil {
		s.log.Warn("The last orders that were turned away could not be written down", "error", err)
	}
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(serving)
}

func (s *Service) close() error {
	s.public.close()
	s.admin.close()
	s.closeRecords()
	s.monitoring.close()
	if s.temporal != nil {
		s.temporal.Close()
	}
	if s.embedded != nil {
		s.embedded.Stop()
	}
	if s.store != nil {
		return s.store.Close()
	}
	return nil
}
