//go:build unix

// Package deploy_test holds the alerts and the dashboard to what the service really exports.
package deploy_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestMain(m *testing.M) { testenv.Main(m) }

type alert struct {
	Alert, Expr string
	Annotations map[string]string
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func alerts(t *testing.T) []alert {
	var file struct{ Groups []struct{ Rules []alert } }
	require.NoError(t, yaml.Unmarshal([]byte(read(t, "prometheus/alerts.yml")), &file))
	require.Len(t, file.Groups, 1)
	require.NotEmpty(t, file.Groups[0].Rules)
	return file.Groups[0].Rules
}

func panelQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	require.NoError(t, json.Unmarshal([]byte(read(t, "grafana/dashboards/gpmbridge.json")), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.NewReplacer("$__rate_interval", "1m", "$product", ".*").Replace(target.Expr))
		}
	}
	require.NotEmpty(t, queries)
	return queries
}

func program(t *testing.T, name string) string {
	path, err := exec.LookPath(name)
	if err != nil {
		testenv.Lacks(t, name+" is not on PATH: it comes with Prometheus")
	}
	return path
}

func TestPromtoolAcceptsTheSettingsAndEachAlertFiresOnlyWhenItShould(t *testing.T) {
	for _, args := range [][]string{{"check", "config", "prometheus/prometheus.yml"}, {"test", "rules", "prometheus/alerts_test.yml"}} {
		said, err := exec.CommandContext(t.Context(), program(t, "promtool"), args...).CombinedOutput()
		assert.NoError(t, err, string(said))
	}
}

func TestEachAlertHasATestAndLinksToItsSectionOfTheRunbook(t *testing.T) {
	rig := testrig.New(t)
	runbook := rig.Send(http.MethodGet, rig.Service.AdminURL()+"/manual/runbook.md", "", "")
	var headings []string
	for _, a := range alerts(t) {
		headings = append(headings, "## "+a.Alert)
		anchor := strings.ToLower(a.Alert)
		assert.Equal(t, "http://"+config.Default().Admin.Listen+"/manual/runbook.md#"+anchor, a.Annotations["runbook_url"])
		assert.Contains(t, runbook.Text, `<h2 id="`+anchor+`">`)
		assert.Contains(t, read(t, "prometheus/alerts_test.yml"), "alertname: "+a.Alert+"\n")
	}
	assert.Equal(t, headings, regexp.MustCompile(`(?m)^## Gpmbridge\w+$`).FindAllString(read(t, "../docs/runbook.md"), -1))
}

// startPrometheus runs the shipped settings against a rig, and returns a way to count a query's series.
func startPrometheus(t *testing.T, path string, rig *testrig.Rig) func(query string) int {
	folder, address := t.TempDir(), testenv.FreeAddress(t)
	rules, err := filepath.Abs("prometheus/alerts.yml")
	require.NoError(t, err)
	settings := regexp.MustCompile(`targets: \[.*\]`).ReplaceAllString(read(t, "prometheus/prometheus.yml"),
		`targets: ["`+strings.TrimPrefix(rig.Service.AdminURL(), "http://")+`"]`)
	settings = strings.NewReplacer("15s", "1s", "alerts.yml", rules).Replace(settings)
	require.NoError(t, os.WriteFile(filepath.Join(folder, "prometheus.yml"), []byte(settings), 0o600))
	prometheus := &launch.Process{
		Command: []string{path, "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address=" + address},
		Address: address, Dir: folder, LogFile: filepath.Join(folder, "log"),
		Ready: func() bool {
			return rig.Send(http.MethodGet, "http://"+address+"/-/ready", "", "").Status == http.StatusOK
		},
	}
	require.NoError(t, prometheus.Start())
	t.Cleanup(prometheus.Kill)
	return func(query string) int {
		reply := rig.Send(http.MethodGet, "http://"+address+"/api/v1/query?query="+url.QueryEscape(query), "", "")
		require.Equal(t, http.StatusOK, reply.Status, "%s: %s", query, reply.Text)
		var answer struct{ Data struct{ Result []any } }
		require.NoError(t, json.Unmarshal([]byte(reply.Text), &answer))
		return len(answer.Data.Result)
	}
}

func TestEveryQueryFindsItsSeriesInARealPrometheus(t *testing.T) {
	path, rig := program(t, "prometheus"), testrig.New(t, withAProduct)
	series := startPrometheus(t, path, rig)
	// A scrape that takes over a second leaves every series stale until the next.
	finds := func(query string) { testenv.Until(t, "a series of "+query, func() bool { return series(query) > 0 }) }
	checkSelectors := func(query string) {
		selectors := regexp.MustCompile(`\b(up|\w+_\w+)(\{[^}]*\}|\[|\)| [=><])`).FindAllString(query, -1)
		require.NotEmpty(t, selectors, query)
		for _, selector := range selectors {
			finds(strings.TrimRight(selector, "[) =><"))
		}
	}

	// Before any order, so that an alert sees the very first failure.
	finds(`temporal_num_pollers{poller_type="activity_task"}`)
	for _, a := range alerts(t) {
		checkSelectors(a.Expr)
		assert.Zero(t, series("("+a.Expr+") unless on() up == 0"), "%s holds for a healthy service", a.Alert)
	}

	rig.Active("MID1")
	finds(`count_over_time(gpmbridge_report_seconds_count[1m]) > 1`)
	for _, query := range panelQueries(t) {
		checkSelectors(query)
		finds(query)
	}

	rig.Send(http.MethodPost, rig.Service.URL()+"/subscriptions", "", "{}")
	finds(`ALERTS{alertname="GpmbridgeOrdersRefused", alertstate="firing", code="401"}`)
}

func TestTheManualListsEveryMetricOfOurOwn(t *testing.T) {
	rig := testrig.New(t, withAProduct)
	rig.Active("MID1")
	exported := regexp.MustCompile(`(?m)^# TYPE gpmbridge_(\w+)`).FindAllStringSubmatch(rig.AsAdmin(http.MethodGet, "/metrics", "").Text, -1)
	require.NotEmpty(t, exported)
	for _, metric := range exported {
		assert.Regexp(t, "`"+metric[1]+"[`{]", read(t, "../docs/operations.md"))
	}
}

func withAProduct(cfg *config.Config) {
	cfg.Products, cfg.Offers = map[string]config.Product{"loyalty": {Backend: cfg.Backend}}, models.Catalogue{testrig.OfferID: {Product: "loyalty"}}
}
