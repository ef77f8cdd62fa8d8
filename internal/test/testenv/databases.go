//go:build unix

package testenv

import (
	"errors"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/wire"
)

// OwnPgBouncer starts a transaction pooler in front of the PostgreSQL at server, which is host:port.
func OwnPgBouncer(t testing.TB, server string, sessions int) *launch.PgBouncer {
	t.Helper()
	pooler, err := launch.StartPgBouncer(server, sessions)
	if errors.Is(err, launch.ErrNoPgBouncer) {
		Lacks(t, err.Error())
	}
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, pooler.Remove()) })
	return pooler
}

// Pooled returns the URL of a PostgreSQL database by way of a new PgBouncer with four sessions.
func Pooled(t testing.TB, databaseURL string) string {
	t.Helper()
	address := parse(t, databaseURL)
	address.Host = OwnPgBouncer(t, address.Host, 4).Address
	return address.String()
}

// Wired returns the URL of a server by way of a new wire.
func Wired(t testing.TB, serverURL string) (string, *wire.Wire) {
	t.Helper()
	address := parse(t, serverURL)
	w := wire.To(t, address.Host)
	address.Host = w.Address
	return address.String(), w
}

// DirectAndPooled runs a test twice, side by side, on new PostgreSQL databases. The service should use url,
// which the second time leads through PgBouncer, and the test itself direct.
func DirectAndPooled(t *testing.T, test func(t *testing.T, url, direct string)) {
	t.Run("direct", func(t *testing.T) {
		t.Parallel()
		direct := Postgres(t)
		test(t, direct, direct)
	})
	t.Run("pgbouncer", func(t *testing.T) {
		t.Parallel()
		direct := Postgres(t)
		test(t, Pooled(t, direct), direct)
	})
}

// SetReadOnly does what a failover does: it ends a database's sessions, and the new ones take no writes.
// Setting it back leaves those sessions open, and read-only.
func SetReadOnly(t testing.TB, databaseURL string, readOnly bool) {
	t.Helper()
	address := parse(t, databaseURL)
	name := address.Path[1:]
	address.Path = "/template1"
	if !readOnly {
		require.NoError(t, launch.ExecSQL(address.String(), "ALTER DATABASE "+name+" RESET default_transaction_read_only"))
		return
	}
	require.NoError(t, launch.ExecSQL(address.String(), "ALTER DATABASE "+name+" SET default_transaction_read_only = on"))
	require.NoError(t, launch.ExecSQL(address.String(), "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '"+name+"'"))
}

func parse(t testing.TB, text string) *url.URL {
	t.Helper()
	address, err := url.Parse(text)
	require.NoError(t, err)
	return address
}
