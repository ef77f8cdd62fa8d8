//go:build linux && deployments

package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestTheChartRefusesWrongValuesAndSecretsInTheClear(t *testing.T) {
	needs(t, "helm")
	sources, example := inSources(t), []string{"deploy/helm", "--values=deploy/helm/example.yaml"}
	sources.run(append([]string{"helm", "lint", "--strict"}, example...)...)
	for _, wrong := range []string{
		"replica=3", "workers=-1", "image.tag=", "ingress.host=", "networkPolicy.admin=everybody", "settings.listen=:80", "settings.database=sqlite:a.db",
		"settings.database=postgres://app:password@db/app", "settings.admin.tokens.ops=in-the-clear", "settings.gpm.locations.cz.client_secret=in-the-clear",
	} {
		said, err := sources.try(append([]string{"helm", "template", "--set", wrong}, example...)...)
		require.Error(t, err, wrong)
		assert.Contains(t, said, "schema", wrong)
	}
}

func TestTheChartInstallsAndUpgradesAndItsPodsSell(t *testing.T) {
	from, k, v := unpackImage(t), startKubernetes(t), newVendor(t)
	said, err := k.try("kubectl", "run", "unrestricted", "--image=any", "--dry-run=server")
	require.Error(t, err)
	require.Contains(t, said, "violates PodSecurity")

	k.run("kubectl", "create", "secret", "generic", "gpmbridge", "--from-literal=database="+testenv.Postgres(t), "--from-literal=ops-token="+testrig.AdminToken,
		"--from-literal=encryption-key="+strings.Repeat("A", 43)+"=", "--from-literal=client-secret="+emulator.DefaultClientSecret, "--from-literal=webhook-secret="+testrig.WebhookSecret)
	number := func(address string) int {
		port, err := strconv.Atoi(portOf(address))
		require.NoError(t, err)
		return port
	}
	// The manual's example, with this machine's addresses.
	metricsPort := number(testenv.FreeAddress(t))
	k.write("here.json", asJSON(t, section{
		"image": section{"tag": imageTag}, "drainSeconds": 3, "ports": section{"public": number(v.public), "admin": number(v.admin), "metrics": metricsPort},
		"settings": section{
			"temporal": section{"address": testenv.Temporal(t), "namespace": "default", "task_queue": "chart"}, "backend": section{"url": v.rig.Config.Backend.URL},
			"gpm":       section{"locations": section{"cz": section{"client_id": emulator.DefaultClientID, "callers": []string{emulator.DefaultCallerID}, "base_url": v.rig.GPM.URL()}}},
			"lifecycle": v.settings["lifecycle"],
		},
	}))
	chart := filepath.Join(inSources(t).dir, "deploy", "helm")
	release := []string{"gpmbridge", chart, "--values", filepath.Join(chart, "example.yaml"), "--values", "here.json"}
	assert.Regexp(t, "migrations applied now: [1-9]", k.helm(from, append([]string{"install"}, release...)...))

	assert.JSONEq(t, `{"name": "gpmbridge", "port": {"name": "public"}}`, k.field("ingress/gpmbridge", "..backend.service"))
	assert.Equal(t, "public", k.field("service/gpmbridge", "..targetPort"))
	assert.Equal(t, fmt.Sprint(metricsPort, number(v.public)), k.field("networkpolicy/gpmbridge", "..port"), "the console's port is closed")
	labels := k.field("deployment/gpmbridge", ".spec.template.metadata.labels")
	assert.Equal(t, labels, k.field("service/gpmbridge-admin", ".spec.selector"))
	assert.Equal(t, labels, k.field("poddisruptionbudget/gpmbridge", ".spec.selector.matchLabels"))

	first := k.admit("deployment/gpmbridge", from)
	process := first.start()
	v.sell()
	assert.Regexp(t, `(?m)^ok +worker`, k.run(first.command("doctor")...))

	const rotated = "a-rotated-token-0123456789"
	k.run("kubectl", "patch", "secret/gpmbridge", "--patch", `{"stringData": {"ops-token": "`+rotated+`"}}`)
	first.fillVolumes()
	testenv.Until(t, "the rotated token", func() bool {
		return v.rig.Send(http.MethodGet, "http://"+v.admin+"/v1/subscriptions", rotated, "").Status == http.StatusOK
	})

	require.NoError(t, process.Signal(syscall.SIGTERM))
	testenv.Until(t, "readiness to fail", func() bool { return !first.passes(first.Containers[0].ReadinessProbe) })
	whileDraining := v.rig.Order().SubscriptionID
	require.Zero(t, process.Stop(syscall.Signal(0)))

	k.addKind("PodMonitor")
	k.addKind("PrometheusRule")
	before := k.field("deployment/gpmbridge", ".spec.template.metadata.annotations")
	assert.Contains(t, k.helm(from, append([]string{"upgrade", "--set", "workers=1,drainSeconds=0,monitoring.enabled=true,settings.admin.console_url=https://console.example.com",
		"--set-json", `networkPolicy.admin=[{"podSelector": {"matchLabels": {"app": "shop"}}}]`}, release...)...), "migrations applied now: 0")
	assert.NotEqual(t, before, k.field("deployment/gpmbridge", ".spec.template.metadata.annotations"), "new settings replace the pods")
	assert.Equal(t, "shop", k.field("networkpolicy/gpmbridge", ".spec.ingress[0].from[0].podSelector.matchLabels.app"))
	assert.Contains(t, k.field("prometheusrule/gpmbridge", "..runbook_url"), "https://console.example.com/manual/runbook.md#gpmbridgedown")
	k.write("rules.json", k.field("prometheusrule/gpmbridge", ".spec"))
	needs(t, "promtool")
	k.run("promtool", "check", "rules", "rules.json")

	// The pods share this machine's ports, so they take turns.
	process = k.admit("deployment/gpmbridge", from).start()
	waiting := v.rig.Order().SubscriptionID
	require.Zero(t, process.Stop(syscall.SIGTERM))
	assert.Empty(t, v.rig.Backend.Events(waiting), "with workers, the service only takes orders")
	k.admit("deployment/gpmbridge-worker", from).start()
	v.awaitActive(whileDraining)
	v.awaitActive(waiting)
	k.run("helm", "uninstall", "gpmbridge")
}
