package cli

import (
	"context"
	"io"
	"net/http"
	"regexp"
	"strconv"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

var sampleLine = regexp.MustCompile(`(?m)^(gpmbridge_.+) (\S+)$`)

// scrape returns the running service's own metrics, each under its name and labels as they are written.
// It has none if the service does not answer, which the check of the listeners explains.
func scrape(ctx context.Context, cfg *config.Config) map[string]float64 {
	service, err := newAdminClient(cfg)
	if err != nil {
		return nil
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, service.URL+"/metrics", nil)
	if err != nil {
		return nil
	}
	response, err := (&http.Client{Transport: service.Transport, CheckRedirect: web.NoRedirects}).Do(request)
	if err != nil {
		return nil
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, 16<<20))
	samples := map[string]float64{}
	for _, sample := range sampleLine.FindAllStringSubmatch(string(text), -1) {
		samples[sample[1]], _ = strconv.ParseFloat(sample[2], 64)
	}
	return samples
}
