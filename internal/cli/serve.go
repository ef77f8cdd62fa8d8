package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/worker"
)

func (a *App) serveCommand() *cobra.Command {
	var noWorker bool
	cmd := command("serve", "Take GPM's orders and carry them out; SIGHUP reloads the settings", "serve --config /etc/gpmbridge.yaml",
		func(ctx context.Context, _ []string) error {
			if noWorker {
				return a.runService(ctx, bridge.NoWorker)
			}
			return a.runService(ctx, bridge.Everything)
		})
	cmd.Flags().BoolVar(&noWorker, "no-worker", false, "leave the carrying out to gpmbridge worker")
	return cmd
}

func (a *App) workerCommand() *cobra.Command {
	return command("worker", "Carry out orders without taking any; SIGHUP reloads the settings", "worker --config /etc/gpmbridge.yaml",
		func(ctx context.Context, _ []string) error { return a.runService(ctx, bridge.WorkerOnly) })
}

func (a *App) runService(ctx context.Context, role bridge.Role) error {
	// Before anything slow, since a SIGHUP that nobody awaits ends the process.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	service, err := bridge.Start(ctx, cfg, bridge.Options{Role: role})
	if err != nil {
		return err
	}
	stopped := make(chan error, 1)
	go func() { stopped <- service.Wait() }()
	for {
		select {
		case <-hangups:
			_ = service.Reload(a.loadConfig) // It logs the outcome.
		case err := <-stopped:
			return err
		}
	}
}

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
			attributes := "registered"
			if err := registerSearchAttributes(ctx, cfg.Temporal); errors.Is(err, worker.ErrCannotRegister) {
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
	temporal, err := dialTemporal(settings, "")
	if err != nil {
		return err
	}
	defer temporal.Close()
	if err := temporal.Ping(ctx); err != nil {
		return err
	}
	return temporal.RegisterSearchAttributes(ctx)
}
