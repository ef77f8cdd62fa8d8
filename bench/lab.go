package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/wire"
)

const (
	adminToken    = "the-benchmark-admin-token"
	webhookSecret = "whsec_dGhlLWJlbmNobWFyay13ZWJob29rLXNlY3JldA=="
)

// A lab is what every design is measured on: PostgreSQL with its default durability, Temporal on it, the emulator and a backend.
type lab struct {
	folder                 string
	postgres               *launch.Postgres
	temporal               *launch.Process
	toDatabase, toTemporal *wire.Wire
	gpm                    *emulator.Emulator
	backend, silent        *httptest.Server
	backendDown            atomic.Bool
	// backendTakes is how long a call lasts, and backendCalls counts them all.
	backendTakes, backendCalls atomic.Int64
	// onSuspension, if set, is told when the backend gets one.
	onSuspension atomic.Pointer[func()]
	reports      reports
	client       *http.Client
	orders       atomic.Int64
	results      results
}

func openLab() (l *lab, err error) {
	l = &lab{client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: manyClients}, Timeout: time.Minute}}
	if err := l.open(); err != nil {
		return nil, errors.Join(err, l.close())
	}
	return l, nil
}

func (l *lab) open() (err error) {
	l.backend, l.silent = httptest.NewServer(http.HandlerFunc(l.serveBackend)), httptest.NewServer(http.HandlerFunc(neverAnswer))
	if l.folder, err = os.MkdirTemp("", "gpmbridge-bench-"); err != nil {
		return err
	}
	if l.gpm, err = emulator.Listen("127.0.0.1:0", emulator.Config{AcceptUnknown: true, OnReport: l.reports.note}); err != nil {
		return err
	}
	if l.postgres, err = launch.StartPostgres(); err != nil {
		return err
	}
	l.temporal, err = launch.StartTemporal(l.folder, "--postgres", l.postgres.URL("temporal"))
	return err
}

func (l *lab) serveBackend(w http.ResponseWriter, r *http.Request) {
	l.backendCalls.Add(1)
	event, err := io.ReadAll(r.Body)
	if tell := l.onSuspension.Load(); tell != nil && bytes.Contains(event, []byte(`"subscription.suspend"`)) {
		(*tell)()
	}
	time.Sleep(time.Duration(l.backendTakes.Load()))
	if err != nil || l.backendDown.Load() {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
}

func (l *lab) close() (err error) {
	if l.temporal != nil {
		l.temporal.Kill()
	}
	if l.postgres != nil {
		err = l.postgres.Remove()
	}
	if l.gpm != nil {
		err = errors.Join(err, l.gpm.Close())
	}
	l.backend.Close()
	l.silent.Close()
	return errors.Join(err, os.RemoveAll(l.folder))
}

// A contender is one design, running as a process of its own on a new database and task queue.
type contender struct {
	*launch.Process
	public, admin, database string
	// offerID is what is ordered from it, if not the sample offer.
	offerID string
}

// byDefault is gpmbridge with its default sync_wait. Every other design has 0s.
const byDefault = "gpmbridge-by-default"

// start gives every design the same settings file: gpmbridge's defaults, but for sync_wait.
func (l *lab) start(design string) (*contender, error) {
	database, err := l.postgres.NewDatabase()
	if err != nil {
		return nil, err
	}
	return l.startOn(design, database)
}

func (l *lab) startOn(design, database string) (*contender, error) {
	public, publicErr := launch.FreeAddress()
	admin, adminErr := launch.FreeAddress()
	type section = map[string]any
	name := design + "-" + rand.Text()
	lifecycle := section{"sync_wait": "0s"}
	if design == byDefault || design == standalone || design == farAway {
		lifecycle = section{}
	}
	if design == withoutCallLog {
		lifecycle["keep_calls"] = "0s"
	}
	temporal := l.temporal.Address
	if design == farAway {
		database, temporal = strings.Replace(database, l.postgres.Address, l.toDatabase.Address, 1), l.toTemporal.Address
	}
	given := section{
		"listen": public, "admin": section{"listen": admin, "tokens": section{"bench": adminToken}},
		"database": database, "temporal": section{"address": temporal, "task_queue": name},
		"gpm": section{"environment": "uat1", "locations": section{"cz": section{
			"client_id": emulator.DefaultClientID, "client_secret": emulator.DefaultClientSecret,
			"callers": []string{emulator.DefaultCallerID}, "base_url": l.gpm.URL(),
		}}},
		"backend":   section{"url": l.backend.URL, "secrets": []string{webhookSecret}},
		"lifecycle": lifecycle,
	}
	if design == twoProducts {
		capabilities := []string{"CAP1", "CAP2"}
		given["products"] = section{"other": section{"backend": section{"url": l.silent.URL, "secrets": []string{webhookSecret}}}}
		given["offers"] = section{emulator.SampleOfferID: section{"capabilities": capabilities}, heldOffer: section{"capabilities": capabilities, "product": "other"}}
	}
	programName := "gpmbridge"
	if design == standalone {
		programName, given["database"], given["temporal"] = standalone, "sqlite:gpmbridge.db", section{}
	}
	settings, jsonErr := json.Marshal(given)
	file := filepath.Join(l.folder, name+".yaml")
	self, selfErr := os.Executable()
	program, programErr := launch.Program(programName)
	if err := errors.Join(publicErr, adminErr, jsonErr, selfErr, programErr, os.WriteFile(file, settings, 0o600)); err != nil {
		return nil, err
	}

	command := []string{self, "-serve", design, "-config", file}
	if strings.HasPrefix(design, "gpmbridge") {
		command = []string{program, "serve", "--config", file}
	}
	process := &launch.Process{Command: command, Dir: l.folder, Address: public, LogFile: file + ".log"}
	return &contender{Process: process, public: "http://" + public, admin: "http://" + admin, database: database}, process.Start()
}

// warmUp spares whichever design comes first the cost of a new Temporal. That opens its connections as it goes,
// and for seven seconds after gpmbridge has registered the search attributes it reads past its caches.
func (l *lab) warmUp(ctx context.Context) error {
	return l.warm(ctx, "gpmbridge", func(c *contender) error {
		took, err := l.finish(ctx, c, 200)
		return errors.Join(err, sleep(ctx, 7*time.Second-took))
	})
}

// warm is [lab.with] for a design that has finished its first few orders.
func (l *lab) warm(ctx context.Context, design string, use func(*contender) error) error {
	return l.with(design, func(c *contender) error {
		if _, err := l.finish(ctx, c, clients); err != nil {
			return err
		}
		return use(c)
	})
}

// with starts a design, and kills it after use.
func (l *lab) with(design string, use func(*contender) error) error {
	c, err := l.start(design)
	if err != nil {
		return err
	}
	defer c.Kill()
	return use(c)
}

func sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
	return ctx.Err()
}
