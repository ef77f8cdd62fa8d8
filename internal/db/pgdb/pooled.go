package pgdb

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
)

// suitPooler changes the settings for one connection. Call connected once it is open.
func suitPooler(config *pgx.ConnConfig) (connected func()) {
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	// pgx dials again only to cancel a statement, which can crash PgBouncer 1.18 and 1.19. The statement's own limit ends it instead.
	var open atomic.Bool
	dial := config.DialFunc
	config.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		if open.Load() {
			return nil, errors.ErrUnsupported
		}
		return dial(ctx, network, address)
	}
	return func() { open.Store(true) }
}

// sendWithSettings sends a lone statement behind the settings, in one transaction and one round trip.
func (c *conn) sendWithSettings(ctx context.Context, query string, args []driver.NamedValue) pgx.BatchResults {
	values := make([]any, len(args))
	for i, arg := range args {
		values[i] = arg.Value
	}
	var batch pgx.Batch
	batch.Queue(beginUsually)
	batch.Queue(c.connector.transactionSettings)
	batch.Queue(query, values...)
	batch.Queue("COMMIT")
	results := c.pgx().SendBatch(ctx, &batch)
	for range 2 {
		_, _ = results.Exec() // The next result repeats a failure.
	}
	return results
}

// finish waits for the commit. A statement that failed has left its transaction open.
func (c *conn) finish(ctx context.Context, results pgx.BatchResults) error {
	err := results.Close()
	if !c.pgx().IsClosed() && c.inTransaction() {
		_, _ = c.pgx().Exec(ctx, "ROLLBACK") // Failing that, the connection is not used again.
	}
	return err
}

func (c *conn) execWithSettings(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	results := c.sendWithSettings(ctx, query, args)
	tag, err := results.Exec()
	return driver.RowsAffected(tag.RowsAffected()), cmp.Or(err, c.finish(ctx, results))
}

// queryWithSettings reads to the end, so that it returns no row of a statement that then fails to commit.
func (c *conn) queryWithSettings(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	results := c.sendWithSettings(ctx, query, args)
	rows, err := results.Query()
	if err != nil {
		_ = c.finish(ctx, results) // It would repeat the failure.
		return nil, err
	}
	var read readRows
	for _, field := range rows.FieldDescriptions() {
		read.columns = append(read.columns, field.Name)
	}
	read.rows, err = pgx.CollectRows(rows, c.decode)
	if err = cmp.Or(err, c.finish(ctx, results)); err != nil {
		return nil, err
	}
	return &read, nil
}

func (c *conn) decode(row pgx.CollectableRow) (_ []driver.Value, err error) {
	types, fields := c.pgx().TypeMap(), row.FieldDescriptions()
	values := make([]driver.Value, len(fields))
	for i, raw := range row.RawValues() {
		if raw == nil {
			continue
		}
		if known, ok := types.TypeForOID(fields[i].DataTypeOID); !ok {
			values[i] = string(raw)
		} else if values[i], err = known.Codec.DecodeDatabaseSQLValue(types, known.OID, fields[i].Format, raw); err != nil {
			return nil, err
		}
	}
	return values, nil
}

type readRows struct {
	columns []string
	rows    [][]driver.Value
}

func (r *readRows) Columns() []string { return r.columns }
func (r *readRows) Close() error      { return nil }

func (r *readRows) Next(into []driver.Value) error {
	if len(r.rows) == 0 {
		return io.EOF
	}
	copy(into, r.rows[0])
	r.rows = r.rows[1:]
	return nil
}

// endReadOnlySession has the pooler connect anew. It would otherwise go on handing out the same session for an hour.
func (c *conn) endReadOnlySession() {
	ctx, cancel := context.WithTimeout(context.Background(), pingLimit)
	defer cancel()
	_, _ = c.pgx().Exec(ctx, "SELECT pg_terminate_backend(pg_backend_pid()) WHERE current_setting('transaction_read_only') = 'on'") // It fails by succeeding.
}
