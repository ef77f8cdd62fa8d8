package store

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/database"
	"github.com/pressly/goose/v3/lock"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

// Each file is run whole, inside a transaction. goose only keeps the table of versions: its own runner
// needs a session lock, which a pooler would hand on to the next client.
//
//go:embed migrations
var migrations embed.FS

const (
	versionTable      = "gpmbridge_migrations"
	migrationPatience = 5 * time.Minute
)

var errRivalMigrates = errors.New("another process holds the lock on migrations")

// Migrate brings the database up to this release's format, wholly or not at all. It refuses one from a newer release.
func (s *Store) Migrate(ctx context.Context) error {
	pending, err := s.PendingMigrations(ctx)
	if err != nil {
		return err
	}
	if pending > 0 {
		if err := s.migrateInTurn(ctx); err != nil {
			return fmt.Errorf("migrate the database: %w", err)
		}
	}
	s.migrated.Store(true)
	return nil
}

// PendingMigrations counts the migrations that [Store.Migrate] would apply. It only reads.
func (s *Store) PendingMigrations(ctx context.Context) (int, error) {
	var pending []migration
	err := s.read(ctx, func(db *gorm.DB) (err error) {
		pending, err = s.pendingMigrations(db)
		return err
	})
	return len(pending), err
}

func (s *Store) migrateInTurn(ctx context.Context) error {
	// Everybody queues behind a migration that waits for a table, so it soon gives way. Its patience
	// grows past the second after which autovacuum gives way in turn.
	lockWait := 500 * time.Millisecond
	for deadline := time.Now().Add(migrationPatience); ; {
		err := s.transactLong(ctx, func(tx *gorm.DB) error { return s.migrate(tx, lockWait) })
		rest := 200 * time.Millisecond
		switch {
		case lostToALock(err):
			err = fmt.Errorf("another transaction keeps a table locked: %w", err)
			rest, lockWait = 2*lockWait, min(lockWait+250*time.Millisecond, 1500*time.Millisecond)
		case err != nil && ctx.Err() != nil: // The driver may blame the connection.
			return errors.Join(err, ctx.Err())
		case !errors.Is(err, errRivalMigrates) && !errors.Is(err, errSilent):
			return err
		}
		if time.Now().After(deadline) || !clock.Sleep(ctx, rest) {
			return errors.Join(err, ctx.Err())
		}
	}
}

func (s *Store) migrate(tx *gorm.DB, lockWait time.Duration) error {
	if s.isPostgres() {
		// This is the lock that the first release takes for its session.
		var locked bool
		err := tx.Raw("SELECT pg_try_advisory_xact_lock(?) WHERE set_config('lock_timeout', ?, true) <> ''",
			lock.DefaultLockID, fmt.Sprint(lockWait.Milliseconds())).Scan(&locked).Error
		if err != nil {
			return err
		} else if !locked {
			return errRivalMigrates
		}
	}
	pending, err := s.pendingMigrations(tx)
	if err != nil {
		return err
	}
	for _, next := range pending {
		if err := s.apply(tx, next); err != nil {
			return fmt.Errorf("format %d: %w", next.version, err)
		}
	}
	return nil
}

func (s *Store) apply(tx *gorm.DB, next migration) error {
	// GORM would take a question mark in the file for a parameter.
	ctx, plain := tx.Statement.Context, tx.Statement.ConnPool
	versions, err := database.NewStore(s.dialect, versionTable)
	if err != nil {
		return err
	}
	if exists, err := s.hasVersionTable(tx); err != nil {
		return err
	} else if !exists {
		err := versions.CreateVersionTable(ctx, plain)
		if existsAlready(err) {
			return errRivalMigrates // The first release makes it before it takes the lock.
		} else if err != nil {
			return err
		}
		if err := versions.Insert(ctx, plain, database.InsertRequest{Version: 0}); err != nil {
			return err
		}
	}
	if _, err := plain.ExecContext(ctx, next.sql); err != nil {
		return err
	}
	return versions.Insert(ctx, plain, database.InsertRequest{Version: next.version})
}

type migration struct {
	version int64
	sql     string
}

func (s *Store) pendingMigrations(db *gorm.DB) (pending []migration, err error) {
	var stored, known int64
	exists, err := s.hasVersionTable(db)
	if exists {
		err = db.Raw("SELECT coalesce(max(version_id), 0) FROM " + versionTable).Scan(&stored).Error
	}
	if err != nil {
		return nil, fmt.Errorf("read the database's format: %w", err)
	}
	files, err := fs.Glob(migrations, "migrations/"+db.Name()+"/*.sql")
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		if known, err = goose.NumericComponent(file); err != nil {
			return nil, err
		}
		if known > stored {
			text, _ := migrations.ReadFile(file) // It is embedded.
			pending = append(pending, migration{known, string(text)})
		}
	}
	if stored > known {
		return nil, fmt.Errorf("the database has format %d, from a newer release of gpmbridge, and this one knows formats up to %d: upgrade gpmbridge", stored, known)
	}
	return pending, nil
}

func (s *Store) hasVersionTable(db *gorm.DB) (exists bool, err error) {
	tables := "sqlite_master WHERE name = ?"
	if s.isPostgres() {
		tables = "pg_tables WHERE schemaname = current_schema() AND tablename = ?"
	}
	err = db.Raw("SELECT EXISTS (SELECT 1 FROM "+tables+")", versionTable).Scan(&exists).Error
	return exists, err
}
