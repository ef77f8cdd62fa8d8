//go:build unix

package bridge_test

import (
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestAScheduleOutlivesAMoveAndARestoreAndRunsOnceOnTwoReplicas(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		inbox := testrig.NewInbox(t)
		old := testrig.New(t, inbox.Gets(), func(cfg *config.Config) {
			cfg.Offers = models.Catalogue{testrig.OfferID: {Pausable: true, Trial: &models.Trial{Length: 48 * time.Hour, Then: models.Cease}}}
		})
		id := old.Active()
		assert.Equal(t, []string{id}, inbox.Await("trial_ending").SubscriptionIDs)
		until := time.Now().Add(time.Hour).UTC().Truncate(time.Second).Format(time.RFC3339)
		require.Equal(t, http.StatusAccepted, old.AsAdmin(http.MethodPost, "/v1/subscriptions/"+id+"/pause", `{"until":"`+until+`"}`).Status)
		old.Settles(id, models.Paused)
		file := filepath.Join(t.TempDir(), "all.csv")
		_, err := moving.Export(t.Context(), old.Store, file, moving.ExportOptions{})
		require.NoError(t, err)
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(file, []byte(strings.Replace(string(text), until, time.Now().UTC().Format(time.RFC3339), 1)), 0o600))
		old.Stop()

		r := testrig.Prepare(t, testrig.On(database), func(cfg *config.Config) { cfg.GPM = old.Config.GPM })
		r.GPM = old.GPM
		db, err := store.Open(t.Context(), store.Config{URL: database})
		require.NoError(t, err)
		defer db.Close()
		require.NoError(t, db.Migrate(t.Context()))
		_, err = moving.Import(t.Context(), db, file, moving.Options{})
		require.NoError(t, err)
		_, err = db.Tables().Quarantine(t.Context())
		require.NoError(t, err)
		r.Start(bridge.Options{})
		second, err := bridge.Start(t.Context(), r.Config, bridge.Options{Log: slog.New(slog.DiscardHandler)})
		require.NoError(t, err)
		t.Cleanup(func() { _ = second.Wait() })

		assert.Contains(t, r.NeedsAttention(id), "until it is confirmed")
		assert.Contains(t, r.AsAdmin(http.MethodGet, "/v1/scheduled", "").Text, `"needs_confirming":true`)
		assert.Empty(t, r.Backend.Events(id))
		assert.InDelta(t, 1, r.AsAdmin(http.MethodPost, "/v1/scheduled/confirm", "").JSON["confirmed"], 0)
		left := r.Settles(id, models.Active).Upcoming()
		assert.Equal(t, []models.Kind{models.Resume}, r.Backend.Kinds(id))
		require.Len(t, left, 1)
		assert.Equal(t, testrig.OfferID, left[0].TrialOf)
		assert.Len(t, r.AsAdmin(http.MethodGet, "/v1/scheduled", "").JSON["items"], 1)
	})
}
