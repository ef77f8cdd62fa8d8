package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/store"
)

// How a command that works on the database itself treats one that is not there, or is in an older format.
type readiness int

const (
	mustBeReady readiness = iota
	migrateIfThere
	makeIfNeeded
	// pretendIfNeeded uses a scratch database in place of one that has yet to be made.
	pretendIfNeeded
)

// withDatabase is for the commands that need no running service.
func (a *App) withDatabase(ctx context.Context, needs readiness, use func(*config.Config, *store.Store) error) error {
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	if err := cfg.Check("database", "database_pool", "encryption_keys", "offers"); err != nil {
		return err
	}
	address := cfg.Database.Reveal()
	if needs == pretendIfNeeded {
		if needs = mustBeReady; isUnmade(ctx, cfg) {
			folder, err := os.MkdirTemp("", "gpmbridge-")
			if err != nil {
				return err
			}
			defer os.RemoveAll(folder)
			needs, address = makeIfNeeded, "sqlite:"+filepath.Join(folder, "empty.db")
		}
	}
	if path := missingFile(cfg); path != "" && needs != makeIfNeeded {
		return fmt.Errorf("database: %s does not exist: run this in the service's working directory", path)
	}
	db, err := store.Open(ctx, store.Config{URL: address, PoolSize: 6})
	if err != nil {
		return fmt.Errorf("database: %w", err)
	}
	defer db.Close()
	if err := prepare(ctx, cfg, db, needs); err != nil {
		return fmt.Errorf("database: %w", err)
	}
	a.recordCommand(ctx, db)
	return use(cfg, db)
}

// missingFile is the path of an SQLite database that opening would make, perhaps in the wrong folder.
func missingFile(cfg *config.Config) string {
	path, isFile := strings.CutPrefix(cfg.Database.Reveal(), "sqlite:")
	path = strings.TrimPrefix(path, "//")
	if _, err := os.Stat(path); isFile && errors.Is(err, fs.ErrNotExist) {
		return path
	}
	return ""
}

// isUnmade is false for a database that cannot be reached, whose error the command will meet again.
func isUnmade(ctx context.Context, cfg *config.Config) bool {
	if missingFile(cfg) != "" {
		return true
	}
	db, err := store.Open(ctx, store.Config{URL: cfg.Database.Reveal(), PoolSize: 1})
	if err != nil {
		return false
	}
	defer db.Close()
	var names []string
	err = db.Tables().Read(ctx, func(tx *gorm.DB) (err error) {
		names, err = tx.Migrator().GetTables()
		return err
	})
	return err == nil && !slices.Contains(names, "subscriptions")
}

func prepare(ctx context.Context, cfg *config.Config, db *store.Store, needs readiness) error {
	pending, err := db.PendingMigrations(ctx)
	if err != nil {
		return err
	} else if pending > 0 && needs == mustBeReady {
		return errors.New("it does not have this release's format yet: run gpmbridge migrate")
	}
	if err := db.Migrate(ctx); err != nil {
		return err
	}
	if environment := string(cfg.GPM.Environment); environment != "" {
		tie := db.Dedicate
		if needs == mustBeReady {
			tie = db.CheckEnvironment
		}
		if err := tie(ctx, environment); err != nil {
			return err
		}
	}
	return db.UseKeys(ctx, keysOf(cfg))
}

func keysOf(cfg *config.Config) (keys []string) {
	for _, key := range cfg.EncryptionKeys {
		keys = append(keys, key.Reveal())
	}
	return keys
}
