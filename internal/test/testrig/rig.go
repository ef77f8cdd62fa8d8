//go:build unix

// Package testrig runs the whole service inside a test: on a real Temporal server and
// database, between the emulator and a backend that the test scripts.
package testrig

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/store"
)

// What every rig is set up with.
const (
	AdminName     = "ops"
	AdminToken    = "an-admin-token-for-the-tests-0123456789"
	WebhookSecret = "whsec_c2VjcmV0LW9mLXRoZS10ZXN0LWJhY2tlbmQtMDEyMw=="
	OfferID       = "3be2b9e5-4c5c-4ed3-9f93-925dd77c0214"
)

// A Rig is a service with all that it talks to.
type Rig struct {
	T       testing.TB
	GPM     *emulator.Emulator
	Backend *Backend
	Config  *config.Config
	// Service and Store are set by [Rig.Start]. Store is a connection of the test's own.
	Service *bridge.Service
	Store   *store.Store

	log  lockedLog
	stop func()
}

// New makes a rig and starts it, after the changes to its settings.
func New(t testing.TB, changes ...func(*config.Config)) *Rig {
	t.Helper()
	r := Prepare(t, changes...)
	r.Start(bridge.Options{})
	return r
}

// Prepare makes a rig on SQLite, with quick retries and sync_wait at 0, and does not start its service.
func Prepare(t testing.TB, changes ...func(*config.Config)) *Rig {
	t.Helper()
	r := &Rig{T: t, Backend: &Backend{}, GPM: NewEmulator(t, emulator.Config{}), stop: func() {}}
	handler, err := backend.NewHandler(r.Backend, WebhookSecret)
	require.NoError(t, err)
	webhook := httptest.NewServer(handler)
	t.Cleanup(webhook.Close)

	cfg := config.Default()
	cfg.Listen, cfg.Admin.Listen = "127.0.0.1:0", "127.0.0.1:0"
	cfg.Admin.Tokens = map[string]config.Secret{AdminName: config.NewSecret(AdminToken)}
	cfg.Admin.Strict = true // So a test fails on any input that vendor.yaml lacks.
	cfg.Database = config.NewSecret(testenv.SQLite(t))
	cfg.Temporal.Address, cfg.Temporal.TaskQueue = "", "test-"+rand.Text()
	cfg.GPM = config.GPM{Environment: gpm.UAT1, Locations: map[gpm.Location]config.Location{gpm.CZ: LocationOf(r.GPM)}}
	cfg.Backend = config.NewBackend(webhook.URL, config.NewSecret(WebhookSecret))
	cfg.Lifecycle.SyncWait, cfg.Lifecycle.ReconcileEvery = 0, 0
	cfg.Lifecycle.RetryInitial, cfg.Lifecycle.RetryMax, cfg.Lifecycle.SweepEvery = 20*time.Millisecond, 200*time.Millisecond, 200*time.Millisecond
	for _, change := range changes {
		change(cfg)
	}
	if cfg.Lifecycle.RetryInitial > time.Minute {
		// A report may overtake its 201, and after a 404 its next try would come too late for the test.
		r.GPM = NewEmulator(t, emulator.Config{AcceptUnknown: true})
		cfg.GPM.Locations[gpm.CZ] = LocationOf(r.GPM)
	}
	if cfg.Temporal.Address == "" {
		cfg.Temporal.Address = testenv.Temporal(t)
	}
	r.Config = cfg
	t.Cleanup(func() {
		r.Stop()
		if log := r.Log(); t.Failed() {
			t.Logf("the end of the service's log:\n%s", log[max(0, len(log)-6000):])
		}
	})
	return r
}

// NewEmulator starts a GPM location whose token endpoint is not throttled.
func NewEmulator(t testing.TB, cfg emulator.Config) *emulator.Emulator {
	t.Helper()
	cfg.TokensPerMinute = -1
	location, err := emulator.Listen("127.0.0.1:0", cfg)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, location.Close()) })
	return location
}

// LocationOf is the settings that lead to an emulator.
func LocationOf(e *emulator.Emulator) config.Location {
	return config.Location{
		ClientID: emulator.DefaultClientID, ClientSecret: config.NewSecret(emulator.DefaultClientSecret),
		Callers: []string{emulator.DefaultCallerID}, BaseURL: e.URL(),
	}
}

// On has the rig use a database of the test's choice.
func On(databaseURL string) func(*config.Config) {
	return func(cfg *config.Config) { cfg.Database = config.NewSecret(databaseURL) }
}

// Start starts the service, or starts it again after [Rig.Stop].
func (r *Rig) Start(options bridge.Options) {
	r.T.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	options.Log = slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	service, err := bridge.Start(ctx, r.Config, options)
	if err != nil {
		cancel()
		r.T.Fatal(err)
	}
	own, err := store.Open(ctx, store.Config{URL: r.Config.Database.Reveal(), PoolSize: 2})
	require.NoError(r.T, err)
	var keys []string
	for _, key := range r.Config.EncryptionKeys {
		keys = append(keys, key.Reveal())
	}
	require.NoError(r.T, own.UseKeys(ctx, keys))
	r.Service, r.Store = service, own
	r.stop = sync.OnceFunc(func() {
		cancel()
		require.NoError(r.T, service.Wait())
		require.NoError(r.T, own.Close())
	})
	r.GPM.SetPartnerURL(service.URL())
}

// Stop stops the service gracefully.
func (r *Rig) Stop() { r.stop() }

// Log returns all that the service has logged, at every level.
func (r *Rig) Log() string {
	r.log.mu.Lock()
	defer r.log.mu.Unlock()
	return r.log.text.String()
}

type lockedLog struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *lockedLog) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(line)
}
