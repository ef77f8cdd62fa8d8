package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/libtnb/sqlite"
	"github.com/pressly/goose/v3"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gpmbridge/gpmbridge/internal/db/pgdb"
)

const defaultPoolSize = 16

// An engine holds what differs between PostgreSQL and SQLite.
type engine struct {
	dialect         goose.Dialect
	reader, writer  *gorm.DB
	snapshotOptions *sql.TxOptions
	// skipLocked ends a SELECT that claims rows.
	skipLocked string
}

func openEngine(ctx context.Context, config Config) (engine, error) {
	poolSize := cmp.Or(config.PoolSize, defaultPoolSize)
	scheme, rest, _ := strings.Cut(config.URL, ":")
	switch strings.ToLower(scheme) {
	case "postgres", "postgresql":
		return openPostgres(ctx, "postgres:"+rest, config.CurrentURL, poolSize)
	case "sqlite":
		return openSQLite(strings.TrimPrefix(rest, "//"), poolSize)
	}
	return engine{}, errors.New("the database must be sqlite:PATH or postgres://…")
}

func openPostgres(ctx context.Context, address string, currentAddress func() string, poolSize int) (engine, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	pool, err := pgdb.Open(ctx, address, currentAddress)
	if err != nil {
		return engine{}, err
	}
	db, err := openGORM(postgres.New(postgres.Config{Conn: pool}), poolSize)
	return engine{
		dialect: goose.DialectPostgres, reader: db, writer: db, skipLocked: " FOR UPDATE SKIP LOCKED",
		snapshotOptions: &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true},
	}, err
}

func openSQLite(path string, poolSize int) (engine, error) {
	if path == "" {
		return engine{}, errors.New("sqlite: needs the path of a file, as in sqlite:gpmbridge.db")
	}
	// SQLite's own message for a missing folder names neither the folder nor the cause.
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return engine{}, fmt.Errorf("the folder for the database: %w", err)
	}
	file := "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath() + fmt.Sprintf("?_timezone=UTC&_pragma=busy_timeout(%d)", timeout.Milliseconds())

	// SQLite has one writer. Queueing for one connection is fairer and faster than its busy handler.
	var writer *gorm.DB
	err := despiteRivals(func() (err error) {
		writer, err = openGORM(sqlite.Open(file+"&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=secure_delete(ON)&_txlock=immediate"), 1)
		return err
	})
	if err != nil {
		return engine{}, fmt.Errorf("open %s: %w", path, err)
	}
	reader, err := openGORM(sqlite.Open(file), poolSize)
	if err != nil {
		return engine{}, errors.Join(fmt.Errorf("open %s: %w", path, err), closePool(writer))
	}
	return engine{dialect: goose.DialectSQLite3, reader: reader, writer: writer}, nil
}

// despiteRivals tries a step of setting SQLite up a few times: it has no lock that keeps two processes from doing so at once.
func despiteRivals(step func() error) error {
	err := step()
	for try := 0; err != nil && try < 5; try++ {
		time.Sleep(50 * time.Millisecond)
		err = step()
	}
	return err
}

func openGORM(dialector gorm.Dialector, poolSize int) (*gorm.DB, error) {
	db, err := gorm.Open(dialector, &gorm.Config{
		// GORM's log would quote values, and attributes may be secrets.
		Logger: logger.Discard,
		// A prepared SELECT * fails once a newer release has added a column.
		QueryFields:            true,
		SkipDefaultTransaction: true, DisableAutomaticPing: true,
	})
	if err != nil {
		return nil, err
	}
	pool, err := db.DB()
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(poolSize)
	pool.SetMaxIdleConns(poolSize)
	pool.SetConnMaxIdleTime(5 * time.Minute)
	return db, nil
}

// forgetOldPages empties SQLite's log, which still holds what was overwritten. If a reader is in the way, SQLite does so later.
func (e engine) forgetOldPages(ctx context.Context) {
	if !e.isPostgres() {
		_ = e.writer.WithContext(context.WithoutCancel(ctx)).
			Exec(fmt.Sprintf("PRAGMA busy_timeout = 200; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = %d", timeout.Milliseconds())).Error
	}
}

func (e engine) isPostgres() bool { return e.dialect == goose.DialectPostgres }

func (e engine) close() error { return errors.Join(closePool(e.reader), closePool(e.writer)) }

func closePool(db *gorm.DB) error {
	pool, err := db.DB()
	if err != nil {
		return err
	}
	return pool.Close()
}
