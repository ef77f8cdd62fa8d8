package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/config"
)

const (
	throttledMetric = "gpmbridge_temporal_resource_exhausted_timestamp_seconds"
	recently        = 15 * time.Minute
)

// checkThrottling goes by doctor's own calls, and by the running service's: a limit on writes lets doctor's reads through.
func checkThrottling(ctx context.Context, cfg *config.Config, own prometheus.Gatherer) []finding {
	last := scrape(ctx, cfg)[throttledMetric]
	families, _ := own.Gather()
	for _, family := range families {
		if family.GetName() == throttledMetric {
			last = max(last, family.GetMetric()[0].GetGauge().GetValue())
		}
	}
	ago := time.Since(time.Unix(int64(last), 0))
	if ago > recently {
		return nil
	}
	return []finding{{"temporal limits", warned, fmt.Sprintf("Temporal answered ResourceExhausted %s ago, so orders may be slow", max(ago, 0).Round(time.Second)),
		"Raise the namespace's rate limits, or give the server more capacity. The service's log names the limit."}}
}
