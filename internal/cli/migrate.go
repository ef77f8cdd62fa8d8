package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/worker"
)

func (a *App) migrateCommand() *cobra.Command {
	return command("migrate", "Bring the database up to date, and register Temporal's search attributes", "migrate",
		func(ctx context.Context, _ []string) error {
			cfg, err := a.loadConfig()
			if err != nil {
				return err
			}
			if err := cfg.Check("database", "database_pool", "temporal"); err != nil {
				return err
			}
			applied, err := migrateDatabase(ctx, cfg)
			if err != nil {
				return fmt.Errorf("database: %w", err)
			}
			a.recordCommandAt(ctx, cfg)
			attributes := "registered"
			if a.Embedded != nil {
				attributes = "registered whenever Temporal's data is made"
			} else if err := registerSearchAttributes(ctx, cfg.Temporal); errors.Is(err, worker.ErrCannotRegister) {
				attributes = "missing, and optional: " + err.Error() + "; gpmbridge doctor lists them"
			} else if err != nil {
				return fmt.Errorf("the database is up to date, but Temporal at %s is not: %w", cfg.Temporal.Address, err)
			}
			return a.print(map[string]any{"migrations_applied": applied, "search_attributes": attributes}, table{
				{"Database", fmt.Sprintf("up to date; migrations applied now: %d", applied)},
				{"Search attributes", attributes},
			})
		})
}

func migrateDatabase(ctx context.Context, cfg *config.Config) (applied int, err error) {
	db, err := store.Open(ctx, store.Config{URL: cfg.Database.Reveal()})
	if err != nil {
		return 0, err
	}
	defer db.Close()
	if applied, err = db.PendingMigrations(ctx); err != nil {
		return 0, err
	}
	return applied, db.Migrate(ctx)
}

func registerSearchAttributes(ctx context.Context, settings config.Temporal) error {
	temporal, err := dialTemporal(settings, worker.ClientConfig{})
	if err != nil {
		return err
	}
	defer temporal.Close()
	if err := temporal.Ping(ctx); err != nil {
		return err
	}
	return temporal.RegisterSearchAttributes(ctx)
}
