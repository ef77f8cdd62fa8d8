package store_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
)

// A session is somebody else's connection to PostgreSQL.
type session struct {
	t    *testing.T
	conn *pgx.Conn
}

func connect(t *testing.T, url string) session {
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return session{t, conn}
}

func (s session) exec(sql string) {
	s.t.Helper()
	_, err := s.conn.Exec(s.t.Context(), sql)
	require.NoError(s.t, err)
}

func (s session) count(from string) (rows int) {
	s.t.Helper()
	require.NoError(s.t, s.conn.QueryRow(s.t.Context(), "SELECT count(*) FROM "+from, pgx.QueryExecModeExec).Scan(&rows))
	return rows
}

// commit is the whole statement, and no part of a longer word.
const commit = "commit\x00"

const locksHere = "pg_locks WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())"

// sideBySide runs cases that mostly wait, without each taking one of the few places for parallel tests.
func sideBySide(t *testing.T, cases map[string]func(*testing.T)) {
	t.Parallel()
	done := make(chan bool)
	for name, test := range cases {
		go func() { done <- t.Run(name, test) }()
	}
	for range cases {
		<-done
	}
}

func (b *bench) cease(id string) error {
	_, err := b.Cease(b.t.Context(), "cz", id, newRequest())
	return err
}

// fillPool has the store open several connections.
func (b *bench) fillPool() {
	atOnce(4, func(int) error { return b.ExecOnWriter("SELECT pg_sleep(0.2)") })
}

func TestNobodyWaitsForEverOnASilentConnection(t *testing.T) {
	vanishes := func(route func(testing.TB, string) string) func(*testing.T) {
		return func(t *testing.T) {
			direct := testenv.Postgres(t)
			url := route(t, direct)
			wired, wire := testenv.Wired(t, url)
			survivor, doomed, observer := open(t, url), open(t, wired), connect(t, direct)
			id := survivor.start(orderOf("1"), newRequest())

			wire.SilenceAt(commit)
			gaveUp := make(chan error)
			go func() { gaveUp <- doomed.cease(id) }()
			testenv.Until(t, "the row to be locked", func() bool {
				return observer.count("(SELECT FROM subscriptions FOR UPDATE SKIP LOCKED) free") == 0
			})
			testenv.Until(t, "the other replica to get the row", func() bool { return survivor.cease(id) == nil })
			require.ErrorIs(t, <-gaveUp, context.DeadlineExceeded)
			assert.NoError(t, doomed.cease(id))
		}
	}
	sideBySide(t, map[string]func(*testing.T){
		"at a commit":                  vanishes(func(_ testing.TB, url string) string { return url }),
		"at a commit behind PgBouncer": vanishes(testenv.Pooled),
		"at a rollback": func(t *testing.T) {
			url, wire := testenv.Wired(t, testenv.Postgres(t))
			b := open(t, url)
			wire.SilenceAt("rollback")
			require.ErrorIs(t, b.cease("unknown"), models.ErrNotFound)
			assert.NotEmpty(t, b.start(orderOf("1"), newRequest()))
		},
		"a whole pool at rest fails no request": func(t *testing.T) {
			url, wire := testenv.Wired(t, testenv.Postgres(t))
			b := open(t, url)
			atOnce(12, func(int) error { return b.ExecOnWriter("SELECT pg_sleep(0.5)") })
			wire.Silence()
			time.Sleep(1100 * time.Millisecond) // The rest.
			assert.NotEmpty(t, b.start(orderOf("1"), newRequest()))
		},
		"a migration starts again": func(t *testing.T) {
			url, wire := testenv.Wired(t, testenv.Postgres(t))
			wire.SilenceAt(commit)
			assert.NotEmpty(t, open(t, url).start(orderOf("1"), newRequest()))
		},
		"but a long statement is not taken for silence": func(t *testing.T) {
			assert.NoError(t, open(t, testenv.Postgres(t)).ExecLong(t.Context(), "SELECT pg_sleep(11)"))
		},
	})
}

func TestSettingsCostNoRoundTripAndStayOutOfThePool(t *testing.T) {
	t.Parallel()
	testenv.DirectAndPooled(t, func(t *testing.T, url, direct string) {
		wired, wire := testenv.Wired(t, url)
		b := open(t, wired)
		id := b.start(orderOf("1"), newRequest())
		// The least of a few, since a statement is prepared once, and a rested connection is pinged.
		roundTrips := func(use func()) int64 {
			least := int64(100)
			for range 5 {
				before := wire.RoundTrips()
				use()
				least = min(least, wire.RoundTrips()-before)
			}
			return least
		}
		assert.EqualValues(t, 1, roundTrips(func() { _, _ = b.Events(t.Context(), id, 0, 1) }))
		assert.EqualValues(t, 3, roundTrips(func() { _ = b.cease("unknown") }), "begin, select and rollback")

		prepared := b.ExecOnWriter("SELECT 1 / count(*) FROM pg_prepared_statements") == nil
		assert.Equal(t, url == direct, prepared)
		next := connect(t, url)
		for range 4 {
			assert.Zero(t, next.count("pg_settings WHERE source = 'session' AND name NOT IN ('DateStyle', 'TimeZone', 'client_encoding', 'application_name')"))
		}
	})
}

func TestWritesFindThePrimaryAmongSeveralHosts(t *testing.T) {
	t.Parallel()
	first, second := testenv.OwnPostgres(t), testenv.OwnPostgres(t)
	open(t, second.URL("postgres"))
	b := open(t, fmt.Sprintf("postgres://postgres@%s,%s/postgres?sslmode=disable", first.Address, second.Address))
	testenv.SetReadOnly(t, first.URL("postgres"), true)
	testenv.Until(t, "an order to be taken", func() bool {
		_, err := b.Start(t.Context(), orderOf("1"), newRequest())
		return err == nil
	})
	assert.Equal(t, 1, connect(t, second.URL("postgres")).count("subscriptions"))
}

func TestPoolerThatDiesFailsRequestsAndIsUsedAgain(t *testing.T) {
	t.Parallel()
	url, wire := testenv.Wired(t, testenv.Pooled(t, testenv.Postgres(t)))
	b := open(t, url)
	id := b.start(orderOf("1"), newRequest())
	for _, use := range []func() error{
		func() error { _, err := b.Events(t.Context(), id, 0, 1); return err },
		func() error { return b.DropExpiredTickets(t.Context()) },
		func() error { return b.cease(id) },
	} {
		// A connection that has rested is replaced before it can fail.
		testenv.Until(t, "a request to fail", func() bool {
			require.NoError(t, use())
			wire.Cut()
			return use() != nil
		})
		require.NoError(t, use())
	}
}

func TestPoolerGetsNoCancelRequest(t *testing.T) {
	t.Parallel()
	direct := testenv.Postgres(t)
	b, observer := open(t, testenv.Pooled(t, direct)), connect(t, direct)
	observer.exec("CREATE SEQUENCE finished")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	left := make(chan struct{})
	go func() {
		defer close(left)
		_ = b.ExecLong(ctx, "SELECT pg_sleep(1), nextval('finished')") // It may finish before the cancel.
	}()
	finished := func() bool { return observer.count("finished WHERE is_called") == 1 }
	testenv.Until(t, "the statement to run", func() bool {
		return observer.count("pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'") == 1 || finished()
	})
	cancel()
	<-left
	testenv.Until(t, "it to finish all the same", finished)
}
