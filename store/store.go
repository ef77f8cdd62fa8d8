// Package store keeps the record of subscriptions, their operations and their
// trails, in PostgreSQL or SQLite.
//
// Every change is a rule from package models, applied to a locked subscription
// within one transaction. The same transaction leaves a row in the outbox for the relay, so
// the workflow hears of whatever was committed.
//
// Package bridge wires this one in, and a vendor's program should start there.
package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// timeout turns a database that hangs into one that fails.
const timeout = 10 * time.Second

// Config sets up a [Store].
type Config struct {
	// URL is sqlite:PATH or postgres://….
	URL string
	// CurrentURL, if set, gives each new connection to PostgreSQL its user and password, so that they can be rotated.
	CurrentURL func() string
	// PoolSize limits the connections. The default is 16.
	PoolSize int
	// OnCommit, if set, sees each ledger after it was saved.
	OnCommit func(*models.Ledger)
}

// A Store is safe for concurrent use, also by several processes.
type Store struct {
	engine
	onCommit func(*models.Ledger)
	migrated atomic.Bool
	keys     atomic.Pointer[keys]
	health   health
	starts   startQueue
	waiters  waiters
	recent   recent
	woken    chan struct{}
	readers  *tables.Readers
}

// Open connects to the database, which may be read-only. Call [Store.Migrate] before anything that reads or writes.
func Open(ctx context.Context, config Config) (*Store, error) {
	engine, err := openEngine(ctx, config)
	if err != nil {
		return nil, err
	}
	s := &Store{engine: engine, onCommit: config.OnCommit, woken: make(chan struct{}, 1), health: health{id: rand.Text()}}
	s.readers = tables.NewReaders(cmp.Or(config.PoolSize, defaultPoolSize))
	s.keys.Store(&keys{})
	if err := s.read(ctx, func(db *gorm.DB) error { return db.Exec("SELECT 1").Error }); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// Close releases the connections.
func (s *Store) Close() error { return s.close() }

func (s *Store) read(ctx context.Context, query func(*gorm.DB) error) error {
	return within(s.withKeys(ctx), s.reader, inScope(query))
}

// write runs a single statement, which needs no transaction around it.
func (s *Store) write(ctx context.Context, statement func(*gorm.DB) error) error {
	used := s.keys.Load()
	err := within(keyring.With(ctx, used.inUse), s.writer, statement)
	if err != nil && usedRetiredKey(err) && s.passOverRetiredKey(ctx, used) {
		err = within(s.withKeys(ctx), s.writer, statement)
	}
	s.health.learnFrom(err)
	return err
}

func (s *Store) transact(ctx context.Context, steps func(tx *gorm.DB) error) error {
	return s.write(ctx, func(db *gorm.DB) error { return db.Transaction(steps) })
}

// snapshot runs several queries on one view of the data.
func (s *Store) snapshot(ctx context.Context, queries func(tx *gorm.DB) error) error {
	return within(s.withKeys(ctx), s.reader, func(db *gorm.DB) error { return db.Transaction(inScope(queries), s.snapshotOptions) })
}

// inScope keeps every read to the products of its caller. [beginEdits] does so for every change.
func inScope(use func(*gorm.DB) error) func(*gorm.DB) error {
	return func(db *gorm.DB) error { return use(tables.InScope(db, tableNames())) }
}

func within(ctx context.Context, db *gorm.DB, use func(*gorm.DB) error) error {
	release, err := tables.AwaitShare(ctx)
	if err != nil {
		return err
	}
	defer release()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if err = use(db.WithContext(ctx)); err != nil && ctx.Err() != nil && !errors.Is(err, ctx.Err()) {
		err = fmt.Errorf("%w: %w", err, ctx.Err()) // A driver may say only that it was interrupted.
	}
	if errors.Is(err, gorm.ErrRecordNotFound) {
		return models.ErrNotFound
	}
	return err
}

func now() time.Time { return clock.Now() }
