package compat

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/workflows"
)

func TestEveryReleasedFormatOpensAndItsWorkFinishes(t *testing.T) {
	formats, err := filepath.Glob("testdata/format-*")
	require.NoError(t, err)
	migrations, err := filepath.Glob("../../../store/migrations/postgres/*.sql")
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(formats), len(migrations), "record the new format")

	for _, format := range formats {
		testenv.OnEachEngine(t, func(t *testing.T, database string) {
			engine, _, _ := strings.Cut(database, ":")
			replayAll(t, filepath.Join(format, engine))
			restore(t, database, filepath.Join(format, engine))
			s := newStage(t, database)
			stored := s.checkAsLeft(database)
			s.Start(bridge.Options{})
			for _, c := range scenes {
				if id := stored[c.name]; id != "" {
					s.finish(c, id)
				}
			}
			counts, err := s.Store.Counts(t.Context())
			require.NoError(t, err)
			assert.EqualValues(t, len(stored), counts.ByStatus[models.Active]+counts.ByStatus[models.Suspended]+counts.ByStatus[models.Paused]+counts.ByStatus[models.Ceased])
		})
	}
}

// checkAsLeft looks at the migrated store before any worker does, and returns its subscriptions' ids by scene.
func (s *stage) checkAsLeft(database string) map[string]string {
	db, err := store.Open(s.T.Context(), store.Config{URL: database})
	require.NoError(s.T, err)
	defer db.Close()
	require.NoError(s.T, db.Migrate(s.T.Context()))
	require.NoError(s.T, db.UseKeys(s.T.Context(), []string{encryptionKey}))
	ids, statuses := map[string]string{}, map[models.Status]bool{}
	for _, c := range scenes {
		found, err := db.All(s.T.Context(), store.Filter{BusinessID: c.name})
		require.NoError(s.T, err)
		for _, stored := range found { // A scene may be newer than the format.
			trail, err := db.Events(s.T.Context(), stored.ID, 0, 1000)
			require.NoError(s.T, err)
			assert.Len(s.T, trail, int(stored.LastEvent), c.name)
			assert.Equal(s.T, c.left, stored.Status, c.name)
			ids[c.name], statuses[stored.Status] = stored.ID, true
		}
	}
	require.Len(s.T, statuses, len(models.Statuses()))
	return ids
}

func (s *stage) finish(c scene, id string) {
	for _, op := range s.Subscription(id).Open {
		switch op.State {
		case models.Held:
			s.AsAdmin(http.MethodPost, "/v1/operations/"+op.ID+"/approve", "")
		case models.Deferred, models.Blocked:
			s.AsAdmin(http.MethodPost, "/v1/subscriptions/"+id+"/retry", "")
		}
	}
	assert.Equal(s.T, id, s.ask(c, http.MethodPost, "", "Šťastná koala"), "a repeat of the first request is still known for one")
	finished := s.Until(id, c.name+" to finish", func(s *models.Subscription) bool { return s.WaitingSince == nil })
	assert.Equal(s.T, c.ends, finished.Status, c.name)
	assert.Equal(s.T, c.ends, finished.Report.Told, c.name)
	assert.Len(s.T, finished.Upcoming(), strings.Count(c.moves, "pause-until"), c.name)
	if c.ends != models.Ceased && c.name != "completed-later" {
		assert.Equal(s.T, c.name, finished.Attributes["tenant"])
	}
}

func TestDatabaseFromANewerReleaseIsRefused(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		r := testrig.New(t, testrig.On(database))
		r.Stop()
		_, err := openSQL(t, database).Exec("INSERT INTO gpmbridge_migrations (version_id, is_applied) VALUES (999, true)")
		require.NoError(t, err)

		assert.ErrorContains(t, bridge.Run(t.Context(), r.Config, bridge.Options{}), "format 999, from a newer release")
	})
}

func openSQL(t *testing.T, database string) *sql.DB {
	driver, source := "pgx", database
	if file, ok := strings.CutPrefix(database, "sqlite:"); ok {
		driver, source = "sqlite", file
	}
	db, err := sql.Open(driver, source)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return db
}

func replayAll(t *testing.T, folder string) {
	replayer := worker.NewWorkflowReplayer()
	workflows.Register(replayer, func() flow.Settings { return flow.Settings{} })
	files, err := filepath.Glob(filepath.Join(folder, "*.json.gz"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		history, err := client.HistoryFromJSON(bytes.NewReader(readCompressed(t, file)), client.HistoryJSONOptions{})
		require.NoError(t, err)
		assert.NoError(t, replayer.ReplayWorkflowHistory(slog.New(slog.DiscardHandler), history), "%s would be stranded: use workflow.GetVersion", file)
	}
}

func restore(t *testing.T, database, folder string) {
	content := readCompressed(t, filepath.Join(folder, "database.gz"))
	if file, ok := strings.CutPrefix(database, "sqlite:"); ok {
		require.NoError(t, os.WriteFile(file, content, 0o600))
		return
	}
	require.NoError(t, launch.ExecSQL(database, string(content)))
}

func readCompressed(t *testing.T, file string) []byte {
	compressed, err := os.ReadFile(file)
	require.NoError(t, err)
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	require.NoError(t, err)
	content, err := io.ReadAll(reader)
	require.NoError(t, err)
	return content
}
