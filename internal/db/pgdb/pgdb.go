// Package pgdb connects database/sql to PostgreSQL as people run it: behind a pooler or not, failing over,
// on a network that drops connections without a word, and beside other schemas.
package pgdb

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
)

// The server enforces these, so a process that vanishes holds its locks for no longer than their sum.
const (
	statementLimit = "10s"
	idleLimit      = "5s"
)

// durableCommit is the value for synchronous_commit. With off a crash loses commits, and any other is the server's own choice.
const durableCommit = "coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on')"

// Open connects, and keeps every later statement to the schema that has gpmbridge's tables now.
// currentAddress, which is optional, gives each new connection its user and password.
func Open(ctx context.Context, address string, currentAddress func() string) (*sql.DB, error) {
	config, err := pgx.ParseConfig(address)
	if err != nil {
		// pgx quotes the address, and cannot always find the password in a malformed one.
		return nil, errors.New("the postgres:// address cannot be read: check its options and files, and percent-encode the password")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 5*time.Second)
	keepAlive := net.KeepAliveConfig{Enable: true, Idle: 10 * time.Second, Interval: 5 * time.Second, Count: 3}
	config.DialFunc = (&net.Dialer{Timeout: config.ConnectTimeout, KeepAliveConfig: keepAlive}).DialContext

	searchPath := takeNamedSchema(config)
	if searchPath == "" {
		scout := sql.OpenDB(newConnector(config, "current_setting('search_path')"))
		defer scout.Close()
		if searchPath, err = findSchema(ctx, scout); err != nil {
			return nil, err
		}
	}
	connector := newConnector(config, searchPath)
	connector.currentAddress = currentAddress
	return sql.OpenDB(connector), nil
}

type connector struct {
	config         *pgx.ConnConfig
	currentAddress func() string
	// A direct connection gets its settings once. A pooler keeps none, so there each transaction carries them.
	sessionSettings, transactionSettings string
	pooled                               atomic.Bool
	// Connections from an earlier generation are not used again.
	generation atomic.Int64
}

// newConnector takes the search path as an SQL expression.
func newConnector(config *pgx.ConnConfig, searchPath string) *connector {
	common := [][2]string{
		{"search_path", searchPath}, {"statement_timeout", literal(statementLimit)}, {"idle_in_transaction_session_timeout", literal(idleLimit)},
		{"synchronous_commit", durableCommit},
	}
	// For a statement that is outside a transaction.
	isolation := [][2]string{{"default_transaction_isolation", "'read committed'"}}
	// These end a session that is stuck in sending to a vanished host, and free the idle ones that it left.
	tcp := [][2]string{{"tcp_user_timeout", "'20s'"}, {"tcp_keepalives_idle", "'10'"}, {"tcp_keepalives_interval", "'5'"}}
	// Without prepared statements, values come as text.
	text := [][2]string{{"DateStyle", "'ISO'"}, {"bytea_output", "'hex'"}}
	return &connector{
		config:              config,
		sessionSettings:     setAll(slices.Concat(common, isolation, tcp), false),
		transactionSettings: setAll(slices.Concat(common, text), true),
	}
}

func setAll(settings [][2]string, local bool) string {
	calls := make([]string, len(settings))
	for i, setting := range settings {
		calls[i] = fmt.Sprintf("set_config('%s', %s, %t)", setting[0], setting[1], local)
	}
	return "SELECT " + strings.Join(calls, ", ")
}

func literal(text string) string {
	return "E'" + strings.NewReplacer(`\`, `\\`, `'`, `''`).Replace(text) + "'"
}

func (*connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (c *connector) Connect(ctx context.Context) (driver.Conn, error) {
	opened := &conn{connector: c, generation: c.generation.Load(), pooled: c.pooled.Load(), lastUsed: time.Now()}
	var err error
	if opened.Conn, err = c.dial(ctx, opened.pooled); err != nil {
		return nil, err
	}
	if opened.pooled {
		return opened, nil
	}

	// database/sql also connects in the background, with no deadline.
	greeting, cancel := context.WithTimeout(ctx, c.config.ConnectTimeout)
	defer cancel()
	// A pooler makes up the process id that it announces, since it has no one session to name.
	result, err := opened.pgx().Exec(greeting, fmt.Sprintf("%s WHERE pg_backend_pid() = %d", c.sessionSettings, opened.pgx().PgConn().PID()))
	if err == nil && result.RowsAffected() == 1 {
		return opened, nil
	}
	_ = opened.Close()
	if err != nil {
		return nil, err
	}
	c.pooled.Store(true)
	return c.Connect(ctx)
}

func (c *connector) dial(ctx context.Context, pooled bool) (*stdlib.Conn, error) {
	config := *c.config
	if c.currentAddress != nil {
		takeCredentials(&config, c.currentAddress())
	}
	if pooled {
		connected := suitPooler(&config)
		defer connected()
	}
	if config.ValidateConnect == nil && hasSeveralHosts(&config) {
		// After a failover, the first host may be back as a standby.
		writable := config
		writable.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
		if opened, err := connect(ctx, writable); err == nil {
			return opened, nil
		}
	}
	return connect(ctx, config)
}

// takeCredentials never gives one server the password of another.
func takeCredentials(config *pgx.ConnConfig, address string) {
	current, err := pgx.ParseConfig(address)
	if err == nil && current.Host == config.Host && current.Port == config.Port && current.Database == config.Database {
		config.User, config.Password = current.User, current.Password
	}
}

func hasSeveralHosts(config *pgx.ConnConfig) bool {
	return slices.ContainsFunc(config.Fallbacks, func(other *pgconn.FallbackConfig) bool { return other.Host != config.Host || other.Port != config.Port })
}

func connect(ctx context.Context, config pgx.ConnConfig) (*stdlib.Conn, error) {
	opened, err := stdlib.GetConnector(config).Connect(ctx)
	if err != nil {
		return nil, err
	}
	conn := opened.(*stdlib.Conn)
	inUTC := &pgtype.TimestamptzCodec{ScanLocation: time.UTC}
	conn.Conn().TypeMap().RegisterType(&pgtype.Type{Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: inUTC})
	return conn, nil
}
