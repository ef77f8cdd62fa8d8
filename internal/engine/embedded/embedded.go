// Package embedded is what the service knows of a Temporal server inside its own process.
// Package standalone has the server itself, so that gpmbridge does not link it.
package embedded

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
)

const (
	// UIPath is where the console serves the Temporal UI.
	UIPath = "/temporal"
	// MaxBytes is the size past which Temporal's data is rebuilt.
	MaxBytes int64 = 2 << 30
)

// The metrics that doctor reads.
const (
	UpMetric       = "gpmbridge_embedded_temporal_up"
	PortMetric     = "gpmbridge_embedded_temporal_port"
	BytesMetric    = "gpmbridge_embedded_temporal_bytes"
	RebuildsMetric = "gpmbridge_embedded_temporal_rebuilds_total"
)

// A Cause is why Temporal's data is rebuilt.
type Cause string

// The causes.
const (
	Missing      Cause = "missing"
	Damaged      Cause = "damaged"
	OtherVersion Cause = "other_version"
	TooLarge     Cause = "too_large"
)

// Start starts the server, and returns once it answers.
type Start func(context.Context, *slog.Logger, prometheus.Registerer) (Temporal, error)

// Temporal is a running server.
type Temporal interface {
	UI
	// Port is on loopback.
	Port() int
	// Job checks the server, and rebuilds its data when that is of no more use.
	Job() jobs.Job
	Stop()
}

// UI serves the Temporal UI under [UIPath]. It has no login of its own.
type UI interface {
	ServeUI(w http.ResponseWriter, r *http.Request, writable bool)
}

// Settings lead to the server at a port. They keep what does not depend on where Temporal runs.
func Settings(given config.Temporal, port int) config.Temporal {
	return config.Temporal{
		Address: fmt.Sprintf("127.0.0.1:%d", port), Namespace: config.Default().Temporal.Namespace, UIURL: UIPath,
		TaskQueue: given.TaskQueue, Actions: given.Actions,
	}
}

// IgnoredSettings is the warning that goes with [IgnoresSettings].
const IgnoredSettings = "Temporal runs inside gpmbridge-standalone, so under temporal only task_queue and actions have any effect"

// IgnoresSettings tells whether the settings describe a cluster.
func IgnoresSettings(given config.Temporal) bool {
	usual := config.Default().Temporal
	usual.TaskQueue, usual.Actions = given.TaskQueue, given.Actions
	return given != usual
}

// Check refuses settings that would keep anything in Temporal alone.
func Check(cfg *config.Config) (err error) {
	refuse := func(setting string, backend *config.Backend) {
		if backend != nil && backend.Workflow != nil {
			err = errors.Join(err, fmt.Errorf("%s.workflow cannot be used with gpmbridge-standalone: it may rebuild Temporal's data from the database, "+
				"and the state of your own workflow could not be rebuilt. Use a webhook, or gpmbridge with a Temporal cluster", setting))
		}
	}
	refuse("backend", cfg.Backend)
	for _, name := range slices.Sorted(maps.Keys(cfg.Products)) {
		refuse("products."+name+".backend", cfg.Products[name].Backend)
	}
	return err
}
