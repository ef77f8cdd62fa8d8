package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/service/temporaldial"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/worker"
)

// pollerSilence is longer than a poll, which lasts a minute. Temporal lists a dead worker for five.
const pollerSilence = 75 * time.Second

func checkDatabase(ctx context.Context, cfg *config.Config) []finding {
	found := func(status, detail, fix string) []finding { return []finding{{"database", status, detail, fix}} }
	if path, isFile := strings.CutPrefix(cfg.Database.Reveal(), "sqlite:"); isFile {
		// Opening it would make it, perhaps in the wrong folder.
		path = strings.TrimPrefix(path, "//")
		_, folderErr := os.Stat(filepath.Dir(path))
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) && folderErr == nil {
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
	return found(passed, "takes orders, and has this release's format", "")
}

func dialTemporal(settings config.Temporal) (*worker.Client, error) {
	return temporaldial.Dial(func() config.Temporal { return settings }, nil, slog.New(slog.DiscardHandler))
}

func checkTemporal(ctx context.Context, cfg *config.Config) []finding {
	where := fmt.Sprintf("namespace %s at %s", cfg.Temporal.Namespace, cfg.Temporal.Address)
	temporal, err := dialTemporal(cfg.Temporal)
	if err == nil {
		defer temporal.Close()
		err = temporal.Ping(ctx)
	}
	if err != nil {
		return []finding{
			{"temporal", failed, fmt.Sprintf("%s: %v", where, err), "Start Temporal and create the namespace, or correct temporal.address, namespace, tls and api_key. Orders wait in the database meanwhile."},
			{"search attributes", skipped, "Temporal must answer first", ""},
			{"worker", skipped, "Temporal must answer first", ""},
		}
	}
	return []finding{{"temporal", passed, where, ""}, checkSearchAttributes(ctx, temporal), checkWorker(ctx, temporal, cfg.Temporal.TaskQueue)}
}

func checkSearchAttributes(ctx context.Context, temporal *worker.Client) finding {
	present, err := temporal.HasSearchAttributes(ctx)
	if present {
		return finding{"search attributes", passed, "registered", ""}
	}
	detail := "missing, so the Temporal UI cannot filter by them"
	if err != nil {
		detail = err.Error()
	}
	var wanted []string
	types := worker.SearchAttributes()
	for _, name := range slices.Sorted(maps.Keys(types)) {
		wanted = append(wanted, fmt.Sprintf("%s (%s)", name, types[name]))
	}
	return finding{"search attributes", warned, detail, "Run gpmbridge migrate, or on Temporal Cloud add to the namespace: " + strings.Join(wanted, ", ") + "."}
}

func checkWorker(ctx context.Context, temporal *worker.Client, queue string) finding {
	count, lastSeen, err := temporal.Workers(ctx)
	if err != nil {
		return finding{"worker", failed, err.Error(), "Let this client describe the task queue " + queue + "."}
	}
	return judgeWorkers(queue, count, time.Since(lastSeen))
}

func judgeWorkers(queue string, count int, silence time.Duration) finding {
	const fix = "Start gpmbridge serve or gpmbridge worker, with the same temporal settings."
	silence = max(0, silence).Round(time.Second)
	switch {
	case count == 0:
		return finding{"worker", failed, "none polls the task queue " + queue, fix}
	case silence > pollerSilence:
		return finding{"worker", failed, fmt.Sprintf("none has polled the task queue %s for %s", queue, silence), fix}
	}
	return finding{"worker", passed, fmt.Sprintf("one polled the task queue %s %s ago; a crash takes up to %s to show here", queue, silence, pollerSilence), ""}
}
