package cli

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/temporaldial"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/worker"
)

// oldestTemporal has updates and user metadata, and keeps to the pause that an activity asks for.
var oldestTemporal = []int{1, 25}

func dialTemporal(settings config.Temporal, client worker.ClientConfig) (*worker.Client, error) {
	client.Log = slog.New(slog.DiscardHandler)
	return temporaldial.Dial(func() config.Temporal { return settings }, client)
}

func checkTemporal(ctx context.Context, cfg *config.Config) []finding {
	where, own := fmt.Sprintf("namespace %s at %s", cfg.Temporal.Namespace, cfg.Temporal.Address), prometheus.NewRegistry()
	temporal, err := dialTemporal(cfg.Temporal, worker.ClientConfig{DatabaseID: databaseID(ctx, cfg), Registry: own})
	if err == nil {
		defer temporal.Close()
		err = temporal.Ping(ctx)
	}
	findings := []finding{
		{"temporal", failed, fmt.Sprintf("%s: %v", where, err), "Start Temporal and create the namespace, or correct temporal.address, namespace, tls and api_key. Orders wait in the database meanwhile."},
		{"search attributes", skipped, "Temporal must answer first", ""},
		{"worker", skipped, "Temporal must answer first", ""},
	}
	if err == nil {
		version, _ := temporal.ServerVersion(ctx)
		findings = []finding{judgeVersion(where, version), checkSearchAttributes(ctx, temporal), checkWorker(ctx, temporal, cfg.Temporal.TaskQueue)}
	}
	return append(findings, checkThrottling(ctx, cfg, own)...)
}

func judgeVersion(where, version string) finding {
	oldest := fmt.Sprintf("%d.%d or newer", oldestTemporal[0], oldestTemporal[1])
	var major, minor int
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err != nil {
		return finding{"temporal", passed, where + "; it does not say its version, which must be " + oldest, ""}
	}
	if slices.Compare([]int{major, minor}, oldestTemporal) < 0 {
		return finding{"temporal", failed, where + " has the server " + version + ", and gpmbridge needs " + oldest, "Upgrade Temporal's server."}
	}
	return finding{"temporal", passed, where + ", server " + version, ""}
}

// databaseID is empty if the database does not say, which its own check explains.
func databaseID(ctx context.Context, cfg *config.Config) string {
	const notYetMade = "new"
	if missingFile(cfg) != "" {
		return notYetMade
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout/3)
	defer cancel()
	db, err := store.Open(ctx, store.Config{URL: cfg.Database.Reveal(), PoolSize: 1})
	if err != nil {
		return ""
	}
	defer db.Close()
	id, _ := db.Tables().ID(ctx)
	if pending, _ := db.PendingMigrations(ctx); id == "" && pending > 0 {
		return notYetMade
	}
	return id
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
	if err := temporal.CheckTaskQueue(ctx); err != nil {
		return finding{"worker", failed, err.Error(), "Check the settings database and temporal.task_queue."}
	}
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
	case silence > flow.PollerSilence:
		return finding{"worker", failed, fmt.Sprintf("none has polled the task queue %s for %s", queue, silence), fix}
	}
	return finding{"worker", passed, fmt.Sprintf("one polled the task queue %s %s ago; a crash takes up to %s to show here", queue, silence, flow.PollerSilence), ""}
}

func checkVendorWorker(ctx context.Context, settings config.Temporal, workflow config.BackendWorkflow) finding {
	settings.TaskQueue = workflow.TaskQueue
	temporal, err := dialTemporal(settings, worker.ClientConfig{})
	if err == nil {
		defer temporal.Close()
		err = temporal.Ping(ctx)
	}
	if err != nil {
		return finding{"backend", skipped, "it is your own workflow, and Temporal must answer first", ""}
	}
	found := checkWorker(ctx, temporal, workflow.TaskQueue)
	if found.Check = "backend"; found.Status == failed {
		found.Fix = fmt.Sprintf("Start your worker for the workflow %s, or correct backend.workflow.task_queue. Orders wait meanwhile.", workflow.Type)
	}
	return found
}
