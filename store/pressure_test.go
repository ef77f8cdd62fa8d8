package store_test

import (
	"context"
	"fmt"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/wire"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func (b *bench) exec(statement string, values ...any) {
	b.sql(func(tx *gorm.DB) error { return tx.Exec(statement, values...).Error })
}

func (b *bench) failing(count int) (ids []string) {
	for i := range count {
		ids = append(ids, b.start(orderOf(fmt.Sprint(i)), newRequest()))
		b.answer(ids[i], models.Outcome{Failure: "503"})
	}
	return ids
}

func TestRowThatCannotBeReadIsFlaggedAndStopsNoLoopOrList(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		ctx, db, ids := t.Context(), b.Tables(), b.failing(4)
		b.exec("UPDATE subscriptions SET attributes = 'sealed1:00000000:gone' WHERE id = ?", ids[0])
		b.exec("UPDATE subscriptions SET plan = '{broken' WHERE id = ?", ids[1])
		b.exec("UPDATE operations SET verdict = 'hunter2' WHERE subscription_id = ?", ids[2])

		retried, err := b.RetryFailing(ctx, store.Filter{}, "ops")
		require.NoError(t, err)
		assert.Equal(t, 1, retried)
		assert.ElementsMatch(t, ids[:3], b.ids(store.Filter{Attention: true}))
		claimed, err := b.ClaimWakeups(ctx, 10, time.Minute)
		require.NoError(t, err)
		require.Len(t, claimed, 4)
		for _, s := range claimed {
			assert.Equal(t, s.ID == ids[3], s.Step != models.Step{}, "only what can be read is worked on")
			assert.NotContains(t, s.Attention.Reason, "hunter2")
		}
		flagged, err := b.FlagOverdue(ctx, 0, 10)
		require.NoError(t, err)
		assert.Equal(t, 1, flagged)
		var walked []string
		assert.ErrorContains(t, db.Walk(ctx, func(s *models.Subscription) error { walked = append(walked, s.ID); return nil }), "3 in all")
		assert.Equal(t, ids[3:], walked)
		assert.ErrorAs(t, b.cease(ids[0]), new(*tables.UnreadableError))
		assert.Contains(t, b.everything(), "sealed1:00000000:gone", "flagging overwrites nothing")

		b.exec("UPDATE subscriptions SET attributes = '{}' WHERE id = ?", ids[0])
		unreadable, err := db.Unreadable(ctx, "")
		require.NoError(t, err)
		_, err = db.ByID(ctx, unreadable)
		require.NoError(t, err)
		assert.NotContains(t, b.ids(store.Filter{Attention: true}), ids[0])
		assert.Equal(t, models.Active, b.provision(ids[0]).Status)
	})
}

func TestRuleThatPanicsFailsOnlyItsOwnSubscription(t *testing.T) {
	t.Parallel()
	b := open(t, testenv.SQLite(t))
	ids := b.failing(3)
	changed, err := b.Tables().UpdateMany(t.Context(), ids, func(l *models.Ledger) {
		if l.FlagOverdue(0); l.ID == ids[0] {
			panic("no")
		}
	})
	assert.ErrorContains(t, err, ids[0])
	assert.Equal(t, 2, changed)
	assert.ElementsMatch(t, ids[1:], b.ids(store.Filter{Attention: true}))
}

func TestWorkOnManyTakesAFewRoundTripsForEachPage(t *testing.T) {
	t.Parallel()
	address, err := url.Parse(testenv.Postgres(t))
	require.NoError(t, err)
	w := wire.To(t, address.Host)
	address.Host = w.Address
	b := open(t, address.String())
	for i := range b.failing(100) {
		b.withSecrets(fmt.Sprint("secret ", i))
	}
	require.NoError(t, b.UseKeys(t.Context(), []string{key("a")}))
	for name, work := range map[string]func() (int, error){
		"retry": func() (int, error) { return b.RetryFailing(t.Context(), store.Filter{}, "ops") },
		"rekey": func() (int, error) { return b.Rekey(t.Context(), func(int) {}) },
	} {
		before := w.RoundTrips()
		count, err := work()
		require.NoError(t, err)
		assert.Equal(t, 100, count, name)
		assert.Less(t, w.RoundTrips()-before, int64(50), name)
	}
}

func TestProbesAndTheReleasePutWorkThatFailsByItselfLast(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		ctx, table, ids := t.Context(), outages.Table{DB: b.Tables()}, b.failing(6)
		poison, healthy := ids[:5], ids[5]
		for _, id := range poison {
			b.answer(id, models.Outcome{Failure: "500", PeerWorkedAt: time.Now()})
		}
		for range 10 {
			b.answer(healthy, models.Outcome{Failure: "503"}) // However often an outage has failed it.
			probes, err := table.PickProbes(ctx, outages.Backend, time.Now().Add(-time.Hour))
			require.NoError(t, err)
			require.Equal(t, []string{healthy}, probes)
		}
		probes, err := table.PickProbes(ctx, outages.Backend, time.Now())
		require.NoError(t, err)
		assert.Equal(t, []string{poison[0], healthy}, probes, "what has long been passed over gets a probe beside it")
		released, err := table.ToRelease(ctx, outages.Outage{Destination: outages.Backend, RecoveredAt: new(time.Now().UTC())}, 10)
		require.NoError(t, err)
		assert.Equal(t, append([]string{healthy}, poison...), released)
	})
}

func TestBrowsingLeavesMostConnectionsAndTooMuchOfItIsTurnedAway(t *testing.T) {
	t.Parallel()
	b := open(t, testenv.Postgres(t))
	release, refusals := make(chan struct{}), make(chan error, 100)
	var readers sync.WaitGroup
	for range 100 {
		ctx, done := b.Tables().Readers().Admit(t.Context())
		readers.Go(func() {
			defer done()
			if err := b.Tables().Snapshot(ctx, func(*gorm.DB) error { <-release; return nil }); err != nil {
				refusals <- err
			}
		})
	}
	for range 100 - 16/4 {
		assert.Contains(t, tables.Explain(<-refusals), "Too many")
	}
	assert.NoError(t, b.Ping(t.Context()))
	assert.Equal(t, []string{b.start(orderOf("1"), newRequest())}, b.ids(store.Filter{BusinessID: "1"}))
	close(release)
	readers.Wait()
	assert.Empty(t, refusals)

	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	assert.Contains(t, tables.Explain(b.Tables().Read(ctx, func(db *gorm.DB) error { return db.Exec("SELECT pg_sleep(5)").Error })), "took too long")
	assert.Contains(t, tables.Explain(b.ExecOnWriter("SELECT 1/0")), "could not do this")
}

func TestUpdateIsAppliedOnceForItsKeyEvenIfItFoundAConflict(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		id := b.start(orderOf("1"), newRequest())
		suspend := func(key string) (bool, error) {
			return b.Tables().UpdateOnce(t.Context(), id, key, func(l *models.Ledger) error { _, err := l.Ask("ops", models.Suspend, "", nil); return err })
		}
		_, err := suspend("early")
		require.ErrorAs(t, err, new(*models.ConflictError))
		b.provision(id)
		for _, c := range []struct {
			key string
			ran bool
		}{{"early", false}, {"in time", true}, {"in time", false}} {
			ran, err := suspend(c.key)
			require.NoError(t, err)
			assert.Equal(t, c.ran, ran, c.key)
		}
	})
}

func TestHealthyPingWritesNoPaddingEachTime(t *testing.T) {
	t.Parallel()
	b := open(t, testenv.SQLite(t))
	var rows, padded int
	testenv.Until(t, "a second probe", func() bool {
		require.NoError(t, b.Ping(t.Context()))
		b.sql(func(tx *gorm.DB) error {
			return tx.Raw("SELECT count(*), count(value) FROM tickets").Row().Scan(&rows, &padded)
		})
		return rows > 1
	})
	assert.Equal(t, 1, padded)
}
