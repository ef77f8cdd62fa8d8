//go:build unix

package moving

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/data/recovery"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// backUp copies the database of a running service. restore stops it, and puts the copy in place.
func backUp(t *testing.T, r *testrig.Rig) (restore func()) {
	url, copied := r.Config.Database.Reveal(), filepath.Join(t.TempDir(), "copy")
	if path, isFile := strings.CutPrefix(url, "sqlite:"); isFile {
		require.NoError(t, r.Store.Tables().Write(t.Context(), func(db *gorm.DB) error { return db.Exec("VACUUM INTO ?", copied).Error }))
		return func() {
			r.Stop()
			require.NoError(t, errors.Join(os.RemoveAll(path+"-wal"), os.RemoveAll(path+"-shm"), os.Rename(copied, path)))
		}
	}
	tool := func(name string, args ...string) {
		bin, err := launch.PostgresBin()
		require.NoError(t, err)
		output, err := exec.Command(filepath.Join(bin, name), args...).CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	tool("pg_dump", "--format=custom", "--file", copied, url)
	return func() {
		r.Stop()
		r.Config.Database = config.NewSecret(testenv.Postgres(t))
		tool("pg_restore", "--dbname", r.Config.Database.Reveal(), copied)
	}
}

func TestRestoreByTheManualsSteps(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, url string) {
		t.Parallel()
		r := testrig.New(t, testrig.On(url), encrypted)
		changed, undecided := r.Active("A"), r.Active("B")
		r.Backend.Answer(backend.Result{Later: true}, nil)
		ceased, awaited := r.Order("C").SubscriptionID, r.Order("D").SubscriptionID
		r.Update(undecided, "B2")
		complete := func(id string) {
			succeed(r, "operations", "complete", r.Awaiting(id, models.Deferred))
			r.Settles(id, models.Active)
		}
		for _, id := range []string{awaited, undecided} {
			r.Awaiting(id, models.Deferred)
		}
		r.Awaiting(ceased, models.Deferred)
		restore := backUp(t, r)

		complete(ceased)
		complete(undecided)
		r.Backend.Answer(backend.Result{}, nil)
		r.Cease(ceased)
		r.Settles(ceased, models.Ceased)
		r.Update(changed, "A2")
		seen := r.Settles(changed, models.Active).Version
		lost := []string{r.Active("E"), r.Active("F")}
		told, called := len(r.Reported(ceased)), len(r.Backend.Kinds(ceased))

		restore()
		var report recovery.Report
		require.NoError(t, json.Unmarshal([]byte(succeed(r, "recover", "--json", "--rate", "1000")), &report))
		var differing, missing []string
		for _, difference := range report.Differences {
			differing = append(differing, difference.ID)
		}
		rows := "id,market,business_id,company_key,offer_id,status\n"
		for _, m := range report.Missing {
			missing, rows = append(missing, m.ID), rows+fmt.Sprintf("%s,%s,%s,key,%s,%s\n", m.ID, m.Market, m.BusinessID, m.OfferID, m.Status)
		}
		assert.ElementsMatch(t, []string{ceased, awaited, undecided}, differing)
		assert.ElementsMatch(t, lost, missing)
		r.Start(bridge.Options{})
		succeed(r, "import", file(t, "missing.csv", rows))

		complete(awaited)
		r.Settles(ceased, models.Ceased)
		assert.Len(t, r.Reported(ceased), told, "GPM must hear nothing after CEASED")
		assert.Equal(t, []models.Kind{models.Cease}, r.Backend.Kinds(ceased)[called:])
		assert.Contains(t, r.NeedsAttention(undecided), "The backup has the change as unfinished")
		complete(undecided)
		for _, id := range []string{changed, lost[0]} {
			r.Cease(id)
			r.Settles(id, models.Ceased)
			events := r.Backend.Events(id)
			assert.Greater(t, events[len(events)-1].Version, seen, "a backend would drop it as late")
		}
	})
}

func TestWorkStaysHeldWhileGPMCannotBeAsked(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, encrypted)
	r.Backend.Answer(backend.Result{}, errors.New("down"))
	id := r.Order("A").SubscriptionID
	r.Stop()
	location := r.GPM
	r.GPM = testrig.NewEmulator(t, emulator.Config{ClientSecret: "another"})
	status, stdout, stderr := run(r, "recover", "--known-only")
	assert.Equal(t, 1, status)
	assert.Contains(t, stdout, "Not checked")
	assert.Contains(t, stderr, "run it again")
	assert.NotContains(t, stderr, "may start")

	r.GPM = location
	r.Backend.Answer(backend.Result{}, nil)
	r.Start(bridge.Options{})
	assert.Contains(t, r.NeedsAttention(id), "has not been checked")
	assert.Zero(t, r.Subscription(id).Step)
	succeed(r, "recover", "--known-only")
	r.Until(id, "the start to finish", func(s *models.Subscription) bool { return s.Status == models.Active })
}

func TestServiceMayStartOnlyOnceASettledSubscriptionIsKnownToHaveCeased(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	id := r.Active("A")
	restore := backUp(t, r)
	r.Cease(id)
	r.Settles(id, models.Ceased)
	restore()

	db, err := store.Open(t.Context(), store.Config{URL: r.Config.Database.Reveal()})
	require.NoError(t, err)
	defer db.Close()
	client, err := gpm.NewClient(r.Config.GPM.Client(gpm.CZ))
	require.NoError(t, err)
	var then models.Status
	_, err = recovery.Run(t.Context(), recovery.Config{
		Store: db, GPM: map[gpm.Location]*gpm.Client{gpm.CZ: client}, PerSecond: 1000, KnownOnly: true, Progress: func(int, int, string) {},
		MayServe: func() {
			s, err := db.Subscription(t.Context(), id)
			require.NoError(t, err)
			then = s.Status
		},
	})
	require.NoError(t, err)
	assert.Equal(t, models.Ceased, then)
}
