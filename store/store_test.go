package store_test

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A bench is a migrated store, with the test's hand in place of the workflow.
type bench struct {
	*store.Store
	t   *testing.T
	url string
}

func open(t *testing.T, url string) *bench {
	s, err := store.Open(t.Context(), store.Config{URL: url})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	require.NoError(t, s.Migrate(t.Context()))
	return &bench{Store: s, t: t, url: url}
}

func onEachEngine(t *testing.T, test func(*testing.T, *bench)) {
	testenv.OnEachEngine(t, func(t *testing.T, url string) { test(t, open(t, url)) })
	t.Run("pgbouncer", func(t *testing.T) { test(t, open(t, testenv.Pooled(t, testenv.Postgres(t)))) })
}

func planFor(outlets ...string) models.Plan {
	return models.NewPlan("offer", models.Items{Outlets: outlets})
}

func orderOf(business string, outlets ...string) models.Order {
	return models.Order{Location: "cz", Market: "CZ", BusinessID: business, CompanyKey: "key-" + business, Plan: planFor(outlets...)}
}

func newRequest() models.Request {
	return models.Request{ID: uuid.NewString(), DuplicateWindow: time.Hour}
}

func (b *bench) start(order models.Order, request models.Request) string {
	receipt, err := b.Start(b.t.Context(), order, request)
	assert.NoError(b.t, err)
	return receipt.SubscriptionID
}

func (b *bench) apply(id string, rule store.Rule) *models.Subscription {
	s, err := b.Update(b.t.Context(), id, rule)
	require.NoError(b.t, err)
	return s
}

func (b *bench) provision(id string) *models.Subscription {
	return b.apply(id, func(l *models.Ledger) error {
		call, err := l.BeginCall(l.Step, time.Minute)
		if call != nil {
			l.EndCall(call, models.Outcome{Verdict: &models.Verdict{Attributes: map[string]string{"nul": "\x00"}}})
		}
		return err
	})
}

func (b *bench) ids(filter store.Filter) []string {
	found, err := b.All(b.t.Context(), filter)
	require.NoError(b.t, err)
	ids := []string{}
	for _, s := range found {
		ids = append(ids, s.ID)
	}
	return ids
}

func atOnce[T comparable](count int, do func(i int) T) map[T]int {
	var mu sync.Mutex
	var all sync.WaitGroup
	results := map[T]int{}
	for i := range count {
		all.Go(func() {
			result := do(i)
			mu.Lock()
			defer mu.Unlock()
			results[result]++
		})
	}
	all.Wait()
	return results
}

func TestWhatIsSavedIsWhatIsRead(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		var started *models.Ledger
		watched, err := store.Open(t.Context(), store.Config{URL: b.url, OnCommit: func(l *models.Ledger) { started = l }})
		require.NoError(t, err)
		defer watched.Close()
		for _, request := range []models.Request{{ID: "held", Catalogue: models.Catalogue{"offer": {Approval: true}}}, {ID: "awaited", SyncWait: time.Minute}} {
			receipt, err := watched.Start(t.Context(), orderOf(request.ID, "Šťastná koala", "a'b\"c"), request)
			require.NoError(t, err)
			read, err := b.Subscription(t.Context(), receipt.SubscriptionID)
			require.NoError(t, err)
			assert.Equal(t, started.Subscription, read)
			trail, err := b.Events(t.Context(), read.ID, 0, 10)
			require.NoError(t, err)
			assert.Equal(t, started.Events, trail)
		}

		id := started.ID
		saved := b.provision(id)
		read, err := b.Subscription(t.Context(), id)
		require.NoError(t, err)
		saved.Open = nil
		assert.Equal(t, saved, read)
		assert.Equal(t, saved.Revision, b.apply(id, func(*models.Ledger) error { return nil }).Revision, "no change, no write")
	})
}

func TestRuleThatFailsSavesNothing(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		id := b.start(orderOf("1"), newRequest())
		_, err := b.Update(t.Context(), id, func(l *models.Ledger) error {
			l.Cease(newRequest())
			return os.ErrInvalid
		})
		require.ErrorIs(t, err, os.ErrInvalid)
		assert.Equal(t, []string{id}, b.ids(store.Filter{Status: models.Activating}))
	})
}

func TestReplicasThatStartTogetherBothMigrate(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, url string) {
		assert.Equal(t, map[error]int{nil: 3}, atOnce(3, func(int) error {
			s, err := store.Open(t.Context(), store.Config{URL: url})
			if err != nil {
				return err
			}
			defer s.Close()
			return s.Migrate(t.Context())
		}))
	})
}

func TestBadAddressNamesTheCauseAndNotThePassword(t *testing.T) {
	for url, cause := range map[string]string{
		"mysql://u:hunter2@db/x":                                "sqlite:PATH or postgres://",
		"postgres://u:hunter2%zz@127.0.0.1/x":                   "percent-encode",
		"postgres://u:hunter2@" + testenv.FreeAddress(t) + "/x": "refused",
		"sqlite:": "needs the path",
		"sqlite:" + filepath.Join(t.TempDir(), "absent", "x.db"): "absent",
	} {
		_, err := store.Open(t.Context(), store.Config{URL: url})
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestSQLitePathMayHoldAnyCharacter(t *testing.T) {
	path := filepath.Join(t.TempDir(), "my data? 100% #1.db")
	open(t, "sqlite:"+path)
	assert.FileExists(t, path)
}

func TestTicketIsKeptOnceAndTakenOnce(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		put := func(key string, life time.Duration) bool {
			stored, err := b.Put(t.Context(), key, []byte{0, 1}, time.Now().Add(life))
			assert.NoError(t, err)
			return stored
		}
		take := func(key string) string {
			value, _, err := b.Take(t.Context(), key)
			assert.NoError(t, err)
			return string(value)
		}
		assert.Equal(t, map[bool]int{true: 1, false: 7}, atOnce(8, func(int) bool { return put("live", time.Hour) }))
		require.True(t, put("expired", -time.Second))
		assert.Empty(t, take("expired"))
		assert.True(t, put("expired", -time.Second), "an expired one makes room")
		require.NoError(t, b.DropExpiredTickets(t.Context()))
		assert.Equal(t, map[string]int{"\x00\x01": 1, "": 7}, atOnce(8, func(int) string { return take("live") }))
	})
}

func TestDatabaseWithSubscriptionsKeepsToItsEnvironment(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		require.NoError(t, b.Dedicate(t.Context(), "uat1"))
		require.NoError(t, b.Dedicate(t.Context(), "live"))
		b.start(orderOf("1"), newRequest())
		require.NoError(t, b.Dedicate(t.Context(), "live"))
		assert.ErrorContains(t, b.Dedicate(t.Context(), "uat1"), "live environment, not uat1")
	})
}
