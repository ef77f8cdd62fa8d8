package cli

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/db/pgdb"
	"github.com/gpmbridge/gpmbridge/store"
)

// maxClockOffset is what the leases allow for.
const maxClockOffset = time.Second

func checkDatabase(ctx context.Context, cfg *config.Config) []finding {
	if path := missingFile(cfg); path != "" {
		if _, err := os.Stat(filepath.Dir(path)); err == nil {
			return []finding{{"database", warned, path + " does not exist yet", "gpmbridge serve makes it. If it should exist, run doctor in the service's working directory."}}
		}
	}
	db, err := store.Open(ctx, store.Config{URL: cfg.Database.Reveal(), PoolSize: 2})
	if err != nil {
		return []finding{{"database", failed, strings.TrimSpace(err.Error() + " " + pgdb.Detail(err)),
			"Check the setting database: the server must run and take this user and password, or the file's folder must exist and be writable."}}
	}
	defer db.Close()
	findings := []finding{checkTables(ctx, cfg, db)}
	// If the server does not answer these, the first finding says why.
	if unsafe, _ := db.Tables().UnsafeSettings(ctx); len(unsafe) > 0 {
		findings = append(findings, finding{"durability", warned, "PostgreSQL has " + strings.Join(unsafe, "=off and ") + "=off, so a power cut can lose accepted orders",
			"Turn that on in the server's settings, unless your provider's storage makes up for it."})
	}
	held, _ := db.Tables().UnlistedOffers(ctx, cfg.Offers)
	for _, id := range slices.Sorted(maps.Keys(held)) {
		findings = append(findings, finding{"offers", warned, fmt.Sprintf("the settings do not list the offer %s, which running subscriptions hold: %d", id, held[id]),
			"Add it under offers, with retired: true if it is no longer sold. gpmbridge subscriptions list --offer-id lists who is left."})
	}
	offset, _ := db.Tables().ClockOffset(ctx)
	return append(findings, judgeClock(offset)...)
}

func judgeClock(offset time.Duration) []finding {
	if offset.Abs() <= maxClockOffset {
		return nil
	}
	direction := "ahead of"
	if offset < 0 {
		direction = "behind"
	}
	return []finding{{"clock", warned, fmt.Sprintf("this machine's clock is %s %s the database's", offset.Abs().Round(100*time.Millisecond), direction),
		"Run NTP on both. With clocks apart, your backend may get two calls at once for a subscription."}}
}

func checkTables(ctx context.Context, cfg *config.Config, db *store.Store) finding {
	found := func(status, detail, fix string) finding { return finding{"database", status, detail, fix} }
	const grant = "Grant that to the user in the setting database: docs/deploying.md lists the privileges."
	if missing, _ := db.Tables().MissingPrivileges(ctx, false); len(missing) > 0 {
		return found(failed, "this user lacks "+strings.Join(missing, "; "), grant)
	}
	pending, err := db.PendingMigrations(ctx)
	if err != nil {
		return found(failed, err.Error(), "Run the release that last migrated it, or a newer one.")
	}
	if err := db.Ping(ctx); err != nil {
		return found(failed, err.Error(), "Check that the setting database leads to the primary, and that its disk has room. The service then recovers by itself.")
	}
	if pending > 0 {
		if missing, _ := db.Tables().MissingPrivileges(ctx, true); len(missing) > 0 {
			return found(failed, "there are migrations to apply, and for those this user lacks "+strings.Join(missing, "; "), grant+" Or run gpmbridge migrate as the owner.")
		}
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
