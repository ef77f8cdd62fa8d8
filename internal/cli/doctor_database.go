package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/store"
)

func checkDatabase(ctx context.Context, cfg *config.Config) []finding {
	found := func(status, detail, fix string) []finding { return []finding{{"database", status, detail, fix}} }
	if path := missingFile(cfg); path != "" {
		if _, err := os.Stat(filepath.Dir(path)); err == nil {
			return found(warned, path+" does not exist yet", "gpmbridge serve makes it. If it should exist, run doctor in the service's working directory.")
		}
	}
	db, err := store.Open(ctx, store.Config{URL: cfg.Database.Reveal(), PoolSize: 2})
	if err != nil {
		return found(failed, err.Error(), "Check the setting database: the server must run and take this user and password, or the file's folder must exist and be writable.")
	}
	defer db.Close()
	pending, err := db.PendingMigrations(ctx)
	if err != nil {
		return found(failed, err.Error(), "Run the release that last migrated it or a newer one, as a user who may read its tables.")
	}
	if err := db.Ping(ctx); err != nil {
		return found(failed, err.Error(), "Check that the setting database leads to the primary, that its disk has room, and that this user may write. The service then recovers by itself.")
	}
	if pending > 0 {
		return found(warned, fmt.Sprintf("answers, with migrations to apply: %d", pending), "Run gpmbridge migrate, or start the service.")
	}
	if environment := string(cfg.GPM.Environment); environment != "" {
		if err := db.CheckEnvironment(ctx, environment); err != nil {
			return found(failed, err.Error(), "Check the settings database and gpm.environment.")
		}
	}
	if err := db.UseKeys(ctx, keysOf(cfg)); err != nil {
		return found(failed, err.Error(), "Check the setting encryption_keys.")
	}
	return found(passed, "takes orders, and has this release's format", "")
}
