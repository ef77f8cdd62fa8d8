package store

import (
	"context"
	"embed"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
)

//go:embed migrations
var migrations embed.FS

// Migrate brings the database up to this release's format. It refuses one from a newer release.
func (s *Store) Migrate(ctx context.Context) error {
	if s.dialect == goose.DialectSQLite3 {
		return despiteRivals(func() error { return s.migrate(ctx) })
	}
	return s.migrate(ctx)
}

func (s *Store) migrate(ctx context.Context) error {
	provider, err := s.migrator()
	if err != nil {
		return err
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("migrate the database: %w", err)
	}
	_, err = formatGap(ctx, provider)
	return err
}

// PendingMigrations counts the migrations that [Store.Migrate] would apply.
func (s *Store) PendingMigrations(ctx context.Context) (int, error) {
	provider, err := s.migrator()
	if err != nil {
		return 0, err
	}
	return formatGap(ctx, provider)
}

func formatGap(ctx context.Context, provider *goose.Provider) (int, error) {
	stored, known, err := provider.GetVersions(ctx)
	if err != nil {
		return 0, fmt.Errorf("read the database's format: %w", err)
	}
	if stored > known {
		return 0, fmt.Errorf("the database has format %d, from a newer release of gpmbridge, and this one knows formats up to %d: upgrade gpmbridge", stored, known)
	}
	return int(known - stored), nil
}

func (s *Store) migrator() (*goose.Provider, error) {
	folder := "migrations/sqlite"
	options := []goose.ProviderOption{goose.WithTableName("gpmbridge_migrations"), goose.WithDisableGlobalRegistry(true)}
	if s.dialect == goose.DialectPostgres {
		// Replicas that start together take turns, asking once a second for five minutes.
		locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 300))
		if err != nil {
			return nil, err
		}
		folder, options = "migrations/postgres", append(options, goose.WithSessionLocker(locker))
	}
	files, err := fs.Sub(migrations, folder)
	if err != nil {
		return nil, err
	}
	pool, err := s.writer.DB()
	if err != nil {
		return nil, err
	}
	return goose.NewProvider(s.dialect, pool, files, options...)
}
