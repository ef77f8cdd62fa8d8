package compat

import (
	"database/sql"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

func TestMigrationThatIsKilledHalfwayLeavesFormat1(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		engine, _, _ := strings.Cut(database, ":")
		restore(t, database, filepath.Join("testdata/format-1", engine))
		settings := filepath.Join(t.TempDir(), "gpmbridge.yaml")
		require.NoError(t, os.WriteFile(settings, []byte("database: "+database+"\ntemporal: {address: "+testenv.Temporal(t)+"}"), 0o600))
		migrate := func() *exec.Cmd {
			return exec.CommandContext(t.Context(), testenv.Program(t, "gpmbridge"), "migrate", "--config", settings)
		}
		db := openSQL(t, database)
		isStuck, unblock := obstruct(t, db, database)

		killed := migrate()
		require.NoError(t, killed.Start())
		testenv.Until(t, "the migration to be halfway", isStuck)
		require.NoError(t, killed.Process.Kill())
		require.ErrorContains(t, killed.Wait(), "killed")
		unblock()

		var format int
		require.NoError(t, db.QueryRow("SELECT max(version_id) FROM gpmbridge_migrations").Scan(&format))
		assert.Equal(t, 1, format)
		_, err := db.Exec("SELECT status_since FROM subscriptions")
		require.ErrorContains(t, err, "status_since", "the first column that it added is gone")

		output, err := migrate().CombinedOutput()
		require.NoError(t, err, string(output))
		newStage(t, database).checkAsLeft(database)
	})
}

// obstruct has a migration get stuck once it has changed some tables.
func obstruct(t *testing.T, db *sql.DB, database string) (isStuck func() bool, unblock func()) {
	if file, ok := strings.CutPrefix(database, "sqlite:"); ok {
		// The ballast is too large for SQLite's cache, so the unfinished transaction shows in its log.
		_, err := db.Exec(`CREATE TRIGGER endless BEFORE INSERT ON gpmbridge_migrations BEGIN
			INSERT INTO tickets (key, value, expires_at) VALUES ('ballast', randomblob(8000000), '');
			SELECT count(*) FROM (WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT i FROM n); END`)
		require.NoError(t, err)
		isStuck = func() bool {
			log, err := os.Stat(file + "-wal")
			return err == nil && log.Size() > 4_000_000
		}
		return isStuck, func() {
			_, err := db.Exec("DROP TRIGGER endless")
			require.NoError(t, err)
		}
	}
	blocker, err := db.Begin()
	require.NoError(t, err)
	_, err = blocker.Exec("LOCK TABLE events")
	require.NoError(t, err)
	isStuck = func() (waiting bool) {
		require.NoError(t, db.QueryRow("SELECT EXISTS (SELECT FROM pg_locks WHERE relation = 'events'::regclass AND NOT granted)").Scan(&waiting))
		return waiting
	}
	return isStuck, func() { require.NoError(t, blocker.Rollback()) }
}
