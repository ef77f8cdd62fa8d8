//go:build unix

// Package testenv gives tests the real parts that they share: a Temporal server and a PostgreSQL cluster,
// each started when first asked for. A package that uses them needs:
//
//	func TestMain(m *testing.M) { testenv.Main(m) }
package testenv

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
)

// patience is generous because it only ever delays a failure.
const patience = 90 * time.Second

var shared struct {
	sync.Mutex
	temporal       *launch.Process
	temporalFolder string
	postgres       *launch.Postgres
}

// Main runs the tests, and then removes the shared servers.
func Main(m *testing.M) {
	m.Run()
	if shared.temporal != nil {
		shared.temporal.Kill()
		_ = os.RemoveAll(shared.temporalFolder)
	}
	if shared.postgres != nil {
		_ = shared.postgres.Remove()
	}
}

// Temporal returns the address of the shared server. Each test should use a task queue of its own.
func Temporal(t testing.TB) string {
	t.Helper()
	NeedsServer(t)
	shared.Lock()
	defer shared.Unlock()
	if shared.temporal == nil {
		folder, err := os.MkdirTemp("", "gpmbridge-temporal-")
		require.NoError(t, err)
		temporal, err := launch.StartTemporal(folder)
		require.NoError(t, err)
		shared.temporal, shared.temporalFolder = temporal, folder
	}
	return shared.temporal.Address
}

// OwnTemporal starts a server that the test may kill.
func OwnTemporal(t testing.TB, flags ...string) *launch.Process {
	t.Helper()
	NeedsServer(t)
	temporal, err := launch.StartTemporal(t.TempDir(), flags...)
	require.NoError(t, err)
	t.Cleanup(temporal.Kill)
	return temporal
}

// SQLite returns the URL of a new, empty database.
func SQLite(t testing.TB) string { return "sqlite:" + filepath.Join(t.TempDir(), "gpmbridge.db") }

// Postgres returns the URL of a new, empty database in the shared cluster.
func Postgres(t testing.TB) string {
	t.Helper()
	NeedsServer(t)
	shared.Lock()
	defer shared.Unlock()
	if shared.postgres == nil {
		shared.postgres = startPostgres(t, "fsync=off")
	}
	url, err := shared.postgres.NewDatabase()
	require.NoError(t, err)
	return url
}

// OwnPostgres starts a cluster that the test may kill.
func OwnPostgres(t testing.TB) *launch.Postgres {
	t.Helper()
	NeedsServer(t)
	postgres := startPostgres(t)
	t.Cleanup(func() { require.NoError(t, postgres.Remove()) })
	return postgres
}

func startPostgres(t testing.TB, settings ...string) *launch.Postgres {
	t.Helper()
	postgres, err := launch.StartPostgres(settings...)
	if errors.Is(err, launch.ErrNoPostgres) {
		Lacks(t, err.Error())
	}
	require.NoError(t, err)
	return postgres
}

// OnEachEngine runs a test on a new database of each kind.
func OnEachEngine(t *testing.T, test func(t *testing.T, databaseURL string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, SQLite(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, Postgres(t)) })
}

// Program returns the path of the built gpmbridge or gpmbridge-dev.
func Program(t testing.TB, name string) string {
	t.Helper()
	NeedsServer(t)
	path, err := launch.Program(name)
	require.NoError(t, err)
	return path
}

// FreeAddress returns a port on loopback, as host:port.
func FreeAddress(t testing.TB) string {
	t.Helper()
	address, err := launch.FreeAddress()
	require.NoError(t, err)
	return address
}

// NeedsServer leaves a test out of make check.
func NeedsServer(t testing.TB) {
	t.Helper()
	if os.Getenv("NO_SERVERS") == "true" {
		t.Skip("it needs a server or a built program")
	}
}

// Lacks skips a test for want of a program. With CI=true it fails the test instead.
func Lacks(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal("with CI=true nothing may be skipped: " + what)
	}
	t.Skip(what)
}

// AvoidMidnight is for a test that counts days: it waits for the next one if today, in UTC, has under a minute left.
func AvoidMidnight() {
	const day = 24 * time.Hour
	if left := time.Until(time.Now().Truncate(day).Add(day)); left < time.Minute {
		time.Sleep(left + time.Second)
	}
}

// Until waits for a condition, which runs on the test's own goroutine.
func Until(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited %s for %s", patience, what)
		}
	}
}
