package cli

import (
	"context"
	"fmt"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
)

// checkEmbeddedTemporal asks the running service about the Temporal inside it, so it works from any folder.
func checkEmbeddedTemporal(ctx context.Context, cfg *config.Config) []finding {
	samples := scrape(ctx, cfg)
	port, runs := samples[embedded.PortMetric]
	if !runs {
		return []finding{{"temporal", warned, "it runs inside gpmbridge-standalone serve, and none answers at " + cfg.Admin.URL, "Start gpmbridge-standalone serve."}}
	}
	inside := *cfg
	inside.Temporal = embedded.Settings(cfg.Temporal, int(port))
	findings := append(checkTemporal(ctx, &inside), judgeEmbeddedData(samples))
	if findings[0].Status == failed {
		findings[0].Fix = "Run doctor on the service's own machine, and read the service's log. Orders wait in the database meanwhile."
	}
	if embedded.IgnoresSettings(cfg.Temporal) {
		findings = append(findings, finding{"temporal", warned, embedded.IgnoredSettings, "Remove them, or run gpmbridge to use that cluster."})
	}
	return findings
}

func judgeEmbeddedData(samples map[string]float64) finding {
	size := fmt.Sprintf("%.0f MiB, of at most %d", samples[embedded.BytesMetric]/(1<<20), embedded.MaxBytes>>20)
	if samples[embedded.UpMetric] != 1 {
		return finding{"temporal data", failed, "Temporal cannot read or write it; " + size, "Check that the disk has room. The service's log has the cause."}
	}
	for _, known := range []struct {
		cause embedded.Cause
		fix   string
	}{
		{embedded.Damaged, "No order was lost. Check the disk."},
		{embedded.TooLarge, "No order was lost. If it happens often, move to a Temporal cluster."},
	} {
		if samples[fmt.Sprintf("%s{cause=%q}", embedded.RebuildsMetric, known.cause)] > 0 {
			return finding{"temporal data", warned, fmt.Sprintf("it was rebuilt since the service started (%s); %s", known.cause, size), known.fix}
		}
	}
	return finding{"temporal data", passed, size, ""}
}
