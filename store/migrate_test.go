package store_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/pressly/goose/v3/lock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/store"
)

func migrate(ctx context.Context, url string) error {
	s, err := store.Open(ctx, store.Config{URL: url})
	if err != nil {
		return err
	}
	defer s.Close()
	return s.Migrate(ctx)
}

func TestMigrationsThroughAPoolerTakeTurnsAndLeaveNoLock(t *testing.T) {
	t.Parallel()
	direct := testenv.Postgres(t)
	url, other := testenv.Pooled(t, direct), connect(t, direct)

	other.exec(fmt.Sprintf("SELECT pg_advisory_lock(%d)", lock.DefaultLockID))
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	require.ErrorIs(t, migrate(ctx, url), context.DeadlineExceeded, "the first release is migrating")
	require.Zero(t, other.count("pg_tables WHERE schemaname = 'public'"))
	other.exec("SELECT pg_advisory_unlock_all()")

	assert.Equal(t, map[error]int{nil: 6}, atOnce(6, func(int) error { return migrate(t.Context(), url) }))
	assert.Zero(t, other.count(locksHere+" AND locktype = 'advisory'"))
	assert.Equal(t, 1, other.count("gpmbridge_migrations WHERE version_id = 1"))
}

func TestMigrationGivesWayToALockAndSurvivesBeingKilled(t *testing.T) {
	t.Parallel()
	url := testenv.Postgres(t)
	blocker, observer := connect(t, url), connect(t, url)
	blocker.exec("BEGIN; CREATE TABLE tickets ()")
	const waiting = "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"
	migrated := make(chan error, 1)
	try := func() {
		go func() { migrated <- migrate(t.Context(), url) }()
		testenv.Until(t, "the migration to be halfway", func() bool { return observer.count(waiting) > 0 })
	}

	try()
	testenv.Until(t, "it to be killed", func() bool { return observer.count("(SELECT pg_terminate_backend(pid) FROM "+waiting+") killed") > 0 })
	require.Error(t, <-migrated)
	assert.Zero(t, observer.count("pg_tables WHERE schemaname = 'public'"))

	try()
	testenv.Until(t, "it to let go of its locks", func() bool { return observer.count(locksHere+" AND locktype = 'advisory'") == 0 })
	blocker.exec("ROLLBACK")
	assert.NoError(t, <-migrated)
}

func TestNewColumnsAndSchemasFailNoRequest(t *testing.T) {
	t.Parallel()
	testenv.DirectAndPooled(t, func(t *testing.T, url, direct string) {
		b, admin := open(t, url), connect(t, direct)
		orders := 0
		work := func(b *bench) {
			orders++
			id := b.start(orderOf(fmt.Sprint(orders)), newRequest())
			require.NoError(t, b.cease(id))
			trail, err := b.Events(t.Context(), id, 0, 10)
			require.NoError(t, err)
			assert.NotEmpty(t, trail)
			assert.Len(t, b.ids(store.Filter{}), orders)
		}
		work(b)
		for _, table := range []string{"subscriptions", "operations", "events", "requests"} {
			admin.exec("ALTER TABLE " + table + " ADD COLUMN newer text NOT NULL DEFAULT ''")
		}
		work(b)

		admin.exec("CREATE SCHEMA postgres") // The user's name, so it comes before public.
		work(b)
		work(open(t, url))
		assert.Zero(t, admin.count("pg_tables WHERE schemaname = 'postgres'"))

		admin.exec("CREATE TABLE postgres.subscriptions (); CREATE TABLE postgres.events ()")
		work(b)
		work(open(t, url))

		admin.exec("CREATE TABLE postgres.gpmbridge_migrations ()") // As the first release leaves it.
		work(b)
		require.ErrorContains(t, migrate(t.Context(), url), `in the schema "public", but the search_path leads to "postgres"`)
		work(open(t, url+"&search_path=public"))
	})
}

func TestNoFreshStartWhileTheDataIsOffTheSearchPath(t *testing.T) {
	t.Parallel()
	url := testenv.Postgres(t)
	id, admin := open(t, url).start(orderOf("1"), newRequest()), connect(t, url)
	admin.exec(`ALTER SCHEMA public RENAME TO "Bridge's"; CREATE SCHEMA public; CREATE SCHEMA staging`)
	require.ErrorContains(t, migrate(t.Context(), url), "Bridge's")
	assert.Equal(t, []string{id}, open(t, url+"&search_path=%22Bridge's%22").ids(store.Filter{}))
	assert.Empty(t, open(t, url+"&options=-csearch_path%3Dstaging").ids(store.Filter{}), "a second installation, asked for by name")
}
