// Package devstack runs gpmbridge with all that it talks to, in one process and on loopback:
// Temporal and its UI, the marketplace emulator, and a sample backend.
package devstack

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/dev/samplebackend"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
	"github.com/gpmbridge/gpmbridge/internal/server/temporalserver"
)

// Config sets a Stack up.
type Config struct {
	// Dir keeps the data, the secrets, the settings and the log.
	Dir   string
	Ports Ports
	// BackendURL is a vendor's own webhook, to be called in place of the sample's.
	BackendURL string
	// Workflow is a vendor's own, as TYPE@TASK_QUEUE, to be started in place of any webhook.
	Workflow string
	// WebhookSecret replaces the one that is kept in Dir.
	WebhookSecret string
	// Offers are on sale before the sample ones.
	Offers []emulator.Offer
	// Products adds a second product, which the sample backend provisions.
	Products bool
}

// OwnBackend tells whether orders go to the vendor's backend, and not to the sample.
func (c Config) OwnBackend() bool { return c.BackendURL != "" || c.Workflow != "" }

// A Stack is all the parts, running.
type Stack struct {
	cfg      Config
	settings *config.Config
	gpm      *emulator.Emulator
	temporal *temporalserver.Server
	api      *vendorcall.Client
	failed   chan error
	stops    []func() error
}

// Start returns once every part listens. The parts run until Stop, whatever becomes of ctx.
func Start(ctx context.Context, cfg Config) (*Stack, error) {
	if cfg.Offers = withSamples(cfg.Offers); cfg.Products {
		cfg.Offers = append(cfg.Offers, samplebackend.LoyaltyOffer())
	}
	s := &Stack{cfg: cfg, failed: make(chan error, 1)}
	// The quick steps come first, so that a mistake is named at once.
	for _, step := range []func(context.Context) error{
		s.lockDir, s.claimPorts, s.prepareSettings, s.startEmulator, s.startSampleBackend, s.startTemporal, s.startService,
	} {
		if err := step(ctx); err != nil {
			return nil, errors.Join(err, s.Stop())
		}
	}
	return s, nil
}

// Wait returns when ctx ends, or with the cause when the service fails.
func (s *Stack) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case err := <-s.failed:
		return err
	}
}

// Stop ends the parts, the last to start first.
func (s *Stack) Stop() (err error) {
	for _, stop := range slices.Backward(s.stops) {
		err = errors.Join(err, stop())
	}
	return err
}

func (s *Stack) onStop(stop func() error) { s.stops = append(s.stops, stop) }

func (s *Stack) path(name string) string { return filepath.Join(s.cfg.Dir, name) }

func (s *Stack) lockDir(context.Context) error {
	if err := os.MkdirAll(s.cfg.Dir, 0o700); err != nil {
		return fmt.Errorf("%w; choose another folder with --dir", err)
	}
	lock := flock.New(s.path("lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return fmt.Errorf("lock %s: %w", s.cfg.Dir, err)
	}
	if !locked {
		return fmt.Errorf("another gpmbridge-dev is using %s: stop it, or choose another folder with --dir", s.cfg.Dir)
	}
	s.onStop(lock.Close)
	return nil
}

func (s *Stack) startEmulator(context.Context) (err error) {
	ports := &s.cfg.Ports
	s.gpm, err = emulator.Listen(ports.GPM.release(), emulator.Config{
		URL: s.shopURL(), Dir: s.path("emulator"), Offers: s.cfg.Offers,
		PartnerURL: ports.Service.url(), SignIn: emulator.SignInAt(ports.Service.url()),
	})
	if err == nil {
		s.onStop(s.gpm.Close)
	}
	return err
}

// shopURL is on another site than the service, so that a browser treats their cookies as it would in production.
func (s *Stack) shopURL() string { return fmt.Sprintf("http://localhost:%d", s.cfg.Ports.GPM.Number) }

// startSampleBackend runs beside a vendor's own backend too, for its signed-in page.
func (s *Stack) startSampleBackend(context.Context) error {
	app, err := samplebackend.New(samplebackend.Config{
		WebhookSecret: s.webhookSecret(), PublicURL: s.settings.PublicURL, AdminURL: s.api.URL, AdminToken: s.settings.Admin.Tokens[appName].Reveal(),
	})
	if err != nil {
		return err
	}
	server := &http.Server{Handler: app, ReadHeaderTimeout: 10 * time.Second}
	go func() { _ = server.Serve(s.cfg.Ports.Backend.held) }() // It returns only at Close.
	s.onStop(server.Close)
	return nil
}

func (s *Stack) startTemporal(ctx context.Context) (err error) {
	ports := &s.cfg.Ports
	ports.Temporal.release()
	ports.UI.release()
	s.temporal, err = temporalserver.Start(ctx, temporalserver.Config{Dir: s.path("temporal"), Port: ports.Temporal.Number, UIPort: ports.UI.Number})
	if err == nil {
		s.onStop(s.temporal.Stop)
	}
	return err
}

func (s *Stack) startService(ctx context.Context) error {
	file, err := os.Create(s.path(logFile))
	if err != nil {
		return err
	}
	s.onStop(file.Close)
	log := slog.New(slog.NewTextHandler(file, &slog.HandlerOptions{Level: s.settings.Log.Level}))

	s.cfg.Ports.Service.release()
	s.cfg.Ports.Admin.release()
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	service, err := bridge.Start(serving, s.settings, bridge.Options{Log: log})
	if err != nil {
		stop()
		return err
	}
	go func() { s.failed <- service.Wait() }()
	s.onStop(func() error {
		stop()
		return service.Wait()
	})
	return nil
}

func withSamples(offers []emulator.Offer) []emulator.Offer {
	var all []emulator.Offer
	for _, offer := range slices.Concat(offers, samplebackend.Offers()) {
		if !slices.ContainsFunc(all, func(o emulator.Offer) bool { return strings.EqualFold(o.ID, offer.ID) }) {
			all = append(all, offer)
		}
	}
	return all
}
