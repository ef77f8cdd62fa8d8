package store_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/store"
)

func (b *bench) awaitHealth() {
	testenv.Until(b.t, "Ping to pass", func() bool { return b.Ping(b.t.Context()) == nil })
}

func TestPingLeavesNoOrderBehind(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		require.NoError(t, b.Ping(t.Context()))
		counts, err := b.Counts(t.Context())
		require.NoError(t, err)
		assert.Zero(t, counts.RelayBacklog)
		assert.Empty(t, b.ids(store.Filter{}))
	})
}

func TestReadOnlyDatabaseOpensFailsPingAndIsLeft(t *testing.T) {
	t.Parallel()
	testenv.DirectAndPooled(t, func(t *testing.T, url, direct string) {
		first := open(t, url)
		require.NoError(t, first.Dedicate(t.Context(), "live"))
		id := first.start(orderOf("1"), newRequest())
		testenv.SetReadOnly(t, direct, true)
		testenv.Until(t, "the old sessions to be gone", func() bool { return first.ExecOnWriter("SELECT 1") == nil })

		b := open(t, url)
		require.NoError(t, b.Dedicate(t.Context(), "live"))
		assert.Equal(t, []string{id}, b.ids(store.Filter{}))
		require.ErrorContains(t, b.Ping(t.Context()), "read-only")

		b.fillPool()
		testenv.SetReadOnly(t, direct, false)
		b.awaitHealth()
		testenv.Until(t, "every session to take writes", func() bool {
			return atOnce(8, func(int) error { return b.cease(id) })[nil] == 8
		})
	})
}

func TestPingBeforeTheFirstMigration(t *testing.T) {
	t.Parallel()
	ping := func(url string) error {
		s, err := store.Open(t.Context(), store.Config{URL: url})
		require.NoError(t, err)
		defer s.Close()
		return s.Ping(t.Context())
	}
	url := testenv.Postgres(t)
	assert.NoError(t, ping(testenv.SQLite(t)))
	assert.NoError(t, ping(url))
	testenv.SetReadOnly(t, url, true)
	assert.ErrorContains(t, ping(url), "read-only")
}

// Filling a real disk takes privileges. Like one, these refuse an order while smaller writes still fit.
func TestFullDiskFailsPingUntilThereIsRoom(t *testing.T) {
	check := func(t *testing.T, url, fill, free string) {
		b := open(t, url)
		require.NoError(t, b.Ping(t.Context()))
		require.NoError(t, b.ExecOnWriter(fill))
		testenv.Until(t, "an order to fail", func() bool {
			_, err := b.Start(t.Context(), orderOf(fmt.Sprint(time.Now().UnixNano())), newRequest())
			return err != nil
		})
		for range 2 {
			require.ErrorContains(t, b.Ping(t.Context()), "full")
			time.Sleep(1100 * time.Millisecond) // The verdict's life.
		}
		require.NoError(t, b.ExecOnWriter(free))
		b.awaitHealth()
		assert.NotEmpty(t, b.start(orderOf("1"), newRequest()))
	}
	sideBySide(t, map[string]func(*testing.T){
		"sqlite": func(t *testing.T) {
			check(t, testenv.SQLite(t), "PRAGMA max_page_count = 1", "PRAGMA max_page_count = 1000000")
		},
		"postgres": func(t *testing.T) {
			check(t, testenv.Postgres(t), `
				CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
				CREATE TRIGGER no_room BEFORE INSERT ON subscriptions FOR EACH ROW WHEN (new.business_id <> '') EXECUTE FUNCTION no_room();
				CREATE TRIGGER no_room BEFORE INSERT ON tickets FOR EACH ROW WHEN (length(new.value) > 100000) EXECUTE FUNCTION no_room()`,
				"DROP FUNCTION no_room CASCADE")
		},
	})
}

func TestPingFailsWhileCommitsWaitForALostStandby(t *testing.T) {
	t.Parallel()
	server := testenv.OwnPostgres(t)
	b, admin := open(t, server.URL("postgres")), connect(t, server.URL("postgres"))
	admin.exec("ALTER SYSTEM SET synchronous_standby_names = 'lost'")
	admin.exec("SELECT pg_reload_conf()")
	testenv.Until(t, "Ping to fail", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		return b.Ping(ctx) != nil && admin.count("pg_stat_activity WHERE wait_event = 'SyncRep'") > 0
	})
	admin.exec("ALTER SYSTEM RESET synchronous_standby_names")
	admin.exec("SELECT pg_reload_conf()")
	b.awaitHealth()
}

func TestStandbyFailsPingUntilItIsPromoted(t *testing.T) {
	t.Parallel()
	server := testenv.OwnPostgres(t)
	url := server.URL("postgres")
	require.NoError(t, migrate(t.Context(), url))
	server.Stop(syscall.SIGINT)
	require.NoError(t, os.WriteFile(filepath.Join(server.Dir, "data", "standby.signal"), nil, 0o644))
	require.NoError(t, server.Start())

	b := open(t, url)
	assert.Empty(t, b.ids(store.Filter{}))
	require.ErrorContains(t, b.Ping(t.Context()), "read-only")
	connect(t, url).exec("SELECT pg_promote()")
	b.awaitHealth()
	assert.NotEmpty(t, b.start(orderOf("1"), newRequest()))
}
