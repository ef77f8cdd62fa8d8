package cli

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const (
	throttledMetric = "gpmbridge_temporal_resource_exhausted_timestamp_seconds"
	recently        = 15 * time.Minute
)

var throttledSample = regexp.MustCompile(`(?m)^` + throttledMetric + ` (\S+)$`)

// checkThrottling goes by doctor's own calls, and by the running service's: a limit on writes lets doctor's reads through.
func checkThrottling(ctx context.Context, cfg *config.Config, own prometheus.Gatherer) []finding {
	last := serviceThrottledAt(ctx, cfg)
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

// serviceThrottledAt is in Unix seconds. It is 0 if the service does not answer, which the check of the listeners explains.
func serviceThrottledAt(ctx context.Context, cfg *config.Config) float64 {
	service, err := newAdminClient(cfg)
	if err != nil {
		return 0
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, service.URL+"/metrics", nil)
	if err != nil {
		return 0
	}
	response, err := (&http.Client{Transport: service.Transport, CheckRedirect: web.NoRedirects}).Do(request)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, 16<<20))
	sample := throttledSample.FindSubmatch(text)
	if sample == nil {
		return 0
	}
	at, _ := strconv.ParseFloat(string(sample[1]), 64)
	return at
}
