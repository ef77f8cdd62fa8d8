package pgdb

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	// A connection that has rested for longer than trustedFor must answer a ping within pingLimit.
	trustedFor = time.Second
	pingLimit  = 2 * time.Second

	readOnlyTransaction   = "25006"
	insufficientPrivilege = "42501"

	// The store's locks are made for this level, so it is named, whatever the server's default is.
	beginUsually = "BEGIN ISOLATION LEVEL READ COMMITTED"
	// A session's own setting hides the server's, which may have become stronger since.
	followServer = "RESET synchronous_commit; SELECT set_config('synchronous_commit', " + durableCommit + ", false)"
)

// Code returns PostgreSQL's SQLSTATE for an error, or "" if the error is not the server's.
func Code(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code
	}
	return ""
}

// Detail returns what PostgreSQL adds to an error about a privilege, which may be all that names it.
func Detail(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == insufficientPrivilege {
		return refusal.Detail
	}
	return ""
}

// A conn is pgx's connection, which also notices when it and its fellows are no longer any good.
type conn struct {
	*stdlib.Conn
	connector        *connector
	generation       int64
	pooled, readOnly bool
	lastUsed         time.Time
}

func (c *conn) pgx() *pgx.Conn { return c.Conn.Conn() }

func (c *conn) inTransaction() bool { return c.pgx().PgConn().TxStatus() != 'I' }

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (result driver.Result, err error) {
	if c.pooled && !c.inTransaction() {
		result, err = c.execWithSettings(ctx, query, args)
	} else {
		result, err = c.Conn.ExecContext(ctx, query, args)
	}
	return result, c.learnFrom(err)
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (rows driver.Rows, err error) {
	if c.pooled && !c.inTransaction() {
		rows, err = c.queryWithSettings(ctx, query, args)
	} else {
		rows, err = c.Conn.QueryContext(ctx, query, args)
	}
	return rows, c.learnFrom(err)
}

func (c *conn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	begin := beginUsually
	if level := sql.IsolationLevel(options.Isolation); level != sql.LevelDefault {
		begin = "BEGIN ISOLATION LEVEL " + level.String()
	}
	if options.ReadOnly {
		begin += " READ ONLY"
	}
	if c.pooled {
		begin += "; " + c.connector.transactionSettings
	}
	tx, err := c.pgx().BeginTx(ctx, pgx.TxOptions{BeginQuery: begin})
	if err != nil {
		return nil, err
	}
	return transaction{ctx, tx}, nil
}

// A transaction ends under the context that it began with, since database/sql passes none.
type transaction struct {
	ctx context.Context
	tx  pgx.Tx
}

func (t transaction) Commit() error   { return t.tx.Commit(t.ctx) }
func (t transaction) Rollback() error { return t.tx.Rollback(t.ctx) }

// learnFrom leaves a server that takes no writes: only a new connection can find the one that does.
func (c *conn) learnFrom(err error) error {
	if Code(err) == readOnlyTransaction {
		c.readOnly = true
		c.retireGeneration()
	}
	return err
}

// retireGeneration spares each of the other connections a request that finds it in the same state.
func (c *conn) retireGeneration() {
	c.connector.generation.CompareAndSwap(c.generation, c.generation+1)
}

func (c *conn) IsValid() bool {
	return !c.pgx().IsClosed() && !c.inTransaction() && c.generation == c.connector.generation.Load()
}

// ResetSession comes before each reuse. After [driver.ErrBadConn], database/sql takes another connection.
func (c *conn) ResetSession(ctx context.Context) error {
	if !c.IsValid() {
		return driver.ErrBadConn
	}
	if time.Since(c.lastUsed) > trustedFor {
		// A caller that leaves early says nothing about the connection.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), pingLimit)
		defer cancel()
		if c.ping(ctx) != nil {
			c.retireGeneration()
			return driver.ErrBadConn
		}
	}
	c.lastUsed = time.Now()
	return nil
}

func (c *conn) ping(ctx context.Context) error {
	if c.pooled {
		return c.pgx().Ping(ctx)
	}
	return c.pgx().PgConn().Exec(ctx, followServer).Close()
}

func (c *conn) Close() error {
	if c.pooled && c.readOnly {
		c.endReadOnlySession()
	}
	return c.Conn.Close()
}
