package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
)

const (
	adminToken    = "the-benchmark-admin-token"
	webhookSecret = "whsec_dGhlLWJlbmNobWFyay13ZWJob29rLXNlY3JldA=="
)

// A lab is what every design is measured on: PostgreSQL with its default durability, Temporal on it, the emulator and a backend.
type lab struct {
	folder      string
	postgres    *launch.Postgres
	temporal    *launch.Process
	gpm         *emulator.Emulator
	backend     *httptest.Server
	backendDown atomic.Bool
	reports     reports
	client      *http.Client
	orders      atomic.Int64
	results     results
}

func openLab() (l *lab, err error) {
	l = &lab{client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: clients}, Timeout: time.Minute}}
	if err := l.open(); err != nil {
		return nil, errors.Join(err, l.close())
	}
	return l, nil
}

func (l *lab) open() (err error) {
	l.backend = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.Copy(io.Discard, r.Body); err != nil || l.backendDown.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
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
	return errors.Join(err, os.RemoveAll(l.folder))
}

// A contender is one design, running as a process of its own on a new database and task queue.
type contender struct {
	*launch.Process
	public, admin, database string
}

// start gives every design the same settings file: gpmbridge's defaults, but for sync_wait.
func (l *lab) start(design string) (*contender, error) {
	public, publicErr := launch.FreeAddress()
	admin, adminErr := launch.FreeAddress()
	database, databaseErr := l.postgres.NewDatabase()
	type section = map[string]any
	name := design + "-" + rand.Text()
	settings, jsonErr := json.Marshal(section{
		"listen": public, "admin": section{"listen": admin, "tokens": section{"bench": adminToken}},
		"database": database, "temporal": section{"address": l.temporal.Address, "task_queue": name},
		"gpm": section{"environment": "uat1", "locations": section{"cz": section{
			"client_id": emulator.DefaultClientID, "client_secret": emulator.DefaultClientSecret,
			"callers": []string{emulator.DefaultCallerID}, "base_url": l.gpm.URL(),
		}}},
		"backend":   section{"url": l.backend.URL, "secrets": []string{webhookSecret}},
		"lifecycle": section{"sync_wait": "0s"},
	})
	file := filepath.Join(l.folder, name+".yaml")
	self, selfErr := os.Executable()
	program, programErr := launch.Program("gpmbridge")
	if err := errors.Join(publicErr, adminErr, databaseErr, jsonErr, selfErr, programErr, os.WriteFile(file, settings, 0o600)); err != nil {
		return nil, err
	}

	command := []string{self, "-serve", design, "-config", file}
	if design == "gpmbridge" {
		command = []string{program, "serve", "--config", file}
	}
	process := &launch.Process{Command: command, Address: public, LogFile: file + ".log"}
	return &contender{Process: process, public: "http://" + public, admin: "http://" + admin, database: database}, process.Start()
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
