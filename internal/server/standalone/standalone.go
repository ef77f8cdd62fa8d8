// Package standalone keeps a Temporal server running inside gpmbridge-standalone.
//
// The store is the record, so Temporal's data is never repaired or migrated. It is deleted, and the sweep starts
// the workflows of unfinished work again.
package standalone

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/platform/freeport"
	"github.com/gpmbridge/gpmbridge/internal/server/temporalserver"
	"github.com/gpmbridge/gpmbridge/worker"
)

const (
	// folderName is in the working directory.
	folderName = "temporal"
	// cachedWorkflows suits a small machine. The server's default of 128,000 takes gigabytes.
	cachedWorkflows = 1500
)

// A supervisor owns the server and its folder. After the start, only its job changes it.
type supervisor struct {
	folder         folder
	port           int
	log            *slog.Logger
	serverLog      *serverLog
	fullUI, readUI *temporalserver.UIHandler
	up             prometheus.Gauge
	rebuilds       *prometheus.CounterVec

	server *temporalserver.Server // nil after a rebuild that failed
	opened fs.FileInfo            // the database that the server has open
	health health
}

// Start is an [embedded.Start].
func Start(ctx context.Context, log *slog.Logger, registry prometheus.Registerer) (embedded.Temporal, error) {
	// The SDK's cache is the process's. The server's own workers start first, and would fix it at twenty times this size.
	sdkworker.SetStickyWorkflowCacheSize(flow.CachedWorkflows)
	s := &supervisor{log: log}
	if err := s.open(ctx, promauto.With(registry)); err != nil {
		s.Stop()
		return nil, err
	}
	return s, nil
}

func (s *supervisor) open(ctx context.Context, metrics promauto.Factory) (err error) {
	if s.folder.path, err = filepath.Abs(folderName); err != nil {
		return err
	}
	if err := s.folder.claim(ctx); err != nil {
		return err
	}
	if s.port, err = freeport.Claim(); err != nil {
		return err
	}
	if s.fullUI, err = temporalserver.NewUIHandler(s.port, embedded.UIPath, true); err != nil {
		return err
	}
	if s.readUI, err = temporalserver.NewUIHandler(s.port, embedded.UIPath, false); err != nil {
		return err
	}
	s.addMetrics(metrics)
	cause, damage := s.folder.inspect(ctx)
	if cause == "" {
		if damage = s.start(ctx); damage == nil {
			return nil
		}
		cause = embedded.Damaged
	}
	return s.rebuild(ctx, cause, damage)
}

func (s *supervisor) addMetrics(metrics promauto.Factory) {
	s.up = metrics.NewGauge(prometheus.GaugeOpts{Name: embedded.UpMetric, Help: "1 if the Temporal inside this process can read and write its data."})
	metrics.NewGauge(prometheus.GaugeOpts{Name: embedded.PortMetric, Help: "Its port, on loopback."}).Set(float64(s.port))
	metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: embedded.BytesMetric, Help: "The size of its data."}, func() float64 { return float64(s.folder.size()) })
	s.rebuilds = metrics.NewCounterVec(prometheus.CounterOpts{Name: embedded.RebuildsMetric, Help: "Times that its data was made anew."}, []string{"cause"})
	for _, cause := range []embedded.Cause{embedded.Missing, embedded.Damaged, embedded.OtherVersion, embedded.TooLarge} {
		s.rebuilds.WithLabelValues(string(cause))
	}
	warnings := metrics.NewCounter(prometheus.CounterOpts{Name: "gpmbridge_embedded_temporal_warnings_total", Help: "Its warnings and errors, of which the log omits repeats."})
	s.serverLog = newServerLog(s.log.With("source", "temporal").Handler(), warnings, func() { _ = s.folder.unmarkUsable() })
}

func (s *supervisor) start(ctx context.Context) (err error) {
	if err := s.folder.unmarkUsable(); err != nil {
		return err
	}
	s.serverLog.level.Set(whileStarting)
	defer s.serverLog.level.Set(whileRunning)
	// A stop that cut the start short would have the next one rebuild the data.
	s.server, err = temporalserver.Start(context.WithoutCancel(ctx), temporalserver.Config{
		Dir: s.folder.path, Port: s.port, Log: slog.New(s.serverLog), CachedWorkflows: cachedWorkflows, SearchAttributes: worker.SearchAttributes(),
	})
	if err != nil {
		return err
	}
	s.opened, err = os.Stat(s.folder.database())
	if err = errors.Join(err, s.folder.markUsable()); err != nil {
		s.stopServer()
		return err
	}
	s.health = health{}
	s.up.Set(1)
	return nil
}

func (s *supervisor) rebuild(ctx context.Context, cause embedded.Cause, damage error) error {
	log, level := s.log.With("cause", cause, "folder", s.folder.path), slog.LevelWarn
	if damage != nil {
		log = log.With("error", damage)
	}
	if cause == embedded.Missing && s.opened == nil {
		level = slog.LevelInfo // As at the very first start.
	}
	log.Log(ctx, level, "Making Temporal's data anew: unfinished work starts again from the database")
	s.rebuilds.WithLabelValues(string(cause)).Inc()
	s.up.Set(0)
	s.stopServer()
	if err := s.folder.claim(ctx); err != nil {
		return err
	}
	if err := s.folder.empty(); err != nil {
		return fmt.Errorf("delete Temporal's data: %w", err)
	}
	return s.start(ctx)
}

func (s *supervisor) stopServer() {
	if s.server == nil {
		return
	}
	s.serverLog.level.Set(whileStopping)
	if err := s.server.Stop(); err != nil {
		s.log.Warn("Temporal did not stop cleanly", "error", err)
	}
	s.server = nil
}

func (s *supervisor) Port() int { return s.port }

func (s *supervisor) ServeUI(w http.ResponseWriter, r *http.Request, writable bool) {
	if writable {
		s.fullUI.ServeHTTP(w, r)
	} else {
		s.readUI.ServeHTTP(w, r)
	}
}

func (s *supervisor) Stop() {
	for _, ui := range []*temporalserver.UIHandler{s.fullUI, s.readUI} {
		if ui != nil {
			_ = ui.Close() // It fails only if it is closed already.
		}
	}
	s.stopServer()
	s.folder.release()
}
