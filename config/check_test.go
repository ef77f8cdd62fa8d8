package config_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
)

func TestEachBadValueIsReportedOnceWithItsLine(t *testing.T) {
	for want, change := range map[string][]string{
		":2: listen must be a host and a port":                 {":9090", "9090"},
		":3: public_url must use https":                        {"https://gpm.", "http://gpm."},
		":3: public_url must not hold a user name":             {"https://gpm.", "https://u:hunter2@gpm."},
		"public_url is empty":                                  {"public_url: https://gpm.example.com", ""},
		":5: admin.listen is the same as listen":               {"0.0.0.0:9091", ":9090"},
		":6: admin.tokens.Řehoř must have at least 16":         {"an-admin-token-of-some-length", "hunter2"},
		":6: admin.tokens.Řehoř is the same as admin.tokens.a": {"{Ř", "{a: an-admin-token-of-some-length, Ř"},
		":6: admin.tokens.gpm has a name that the trail uses":  {"{Řehoř", "{gpm"},
		":6: admin.tokens.GPM has a name that the trail uses":  {"{Řehoř", "{GPM"},
		":7: database must be sqlite:PATH or postgres":         {"postgres://bridge:database-password", "mysql://u:hunter2"},
		":9: temporal.address must be a host and a port":       {"temporal:7233", "http://temporal:7233"},
		":10: temporal.tls.key_file is empty":                  {"api_key: temporal-api-key", "tls: {cert_file: c}"},
		":11: gpm.environment must be live":                    {"environment: uat2", ""},
		":14: gpm.locations.cz.callers is empty":               {"callers: [gpm-client]", ""},
		":18: gpm.locations.cz.api_url ends in /v1":            {"base_url: http://127.0.0.1:9000", "api_url: https://a/v1/"},
		":18: gpm.locations.cz.base_url must be an address":    {"http://127.0.0.1:9000", "127.0.0.1:9000"},
		":18: gpm.locations.cz.base_url must use https":        {"uat2", "live", "127.0.0.1:9000", "proxy"},
		":19: backend.url is empty":                            {"url: https://app.example.com/events/", ""},
		":21: backend.secrets.2 is not a webhook secret":       {"=]", "=, hunter2]"},
		":28: lifecycle.sync_wait must be at least 0s":         {"sync_wait: 0s", "sync_wait: -1s"},
		":28: lifecycle.sync_wait must be at most 1m0s":        {"sync_wait: 0s", "sync_wait: 61s"},
		":21: backend.timeout must be at most 30m0s":           {"events/", "events/\n  timeout: 31m"},
		":29: lifecycle.retry_max is 1ms, which is less":       {"90s", "1ms"},
		":30: sso.location is global, which would start":       {"location: cz", ""},
		":35: sso.keys.1.key must be the 32 characters":        {"00112233445566778899001122334455", "hunter2"},
		":1: drain must be at least 0s":                        {"# Nastavení pro český trh", "drain: -1s"},
		":1: encryption_keys.1 must be 32 bytes in base64":     {"# Nastavení pro český trh", "encryption_keys: [hunter2A]"},
		":21: backend.headers.Webhook-ID is a header that":     {"events/", "events/\n  headers: {Webhook-ID: hunter2}"},
		":21: backend.headers.X-Key:… is not a header's name":  {"events/", "events/\n  headers: {X-Key:hunter2}"},
		":21: backend.headers.X-Key is empty":                  {"events/", "events/\n  headers: {X-Key: ''}"},
		":21: backend.tls.key_file is empty":                   {"events/", "events/\n  tls: {cert_file: c}"},
		":21: backend.tls would not be used":                   {"https://app.example.com/events/", "http://app/\n  tls: {ca_file: c}"},
		":21: backend.secrets is for a webhook":                {"url: https://app.example.com/events/", "workflow: {type: T, task_queue: q}"},
		":28: lifecycle.erase_after must be at least 0s":       {"sync_wait: 0s", "erase_after: -1h"},
		":38: log.format must be json or text":                 {"text", "xml"},
		":1: worker.concurrency must be at least 1":            {"# Nastavení pro český trh", "worker: {concurrency: 0}"},
	} {
		err := load(t, full(t, change...)).CheckService()
		if assert.ErrorContains(t, err, want) {
			assert.NotRegexp(t, "hunter2|\n", err.Error())
		}
	}
}

func TestSettingsBuiltInGoAreCheckedToo(t *testing.T) {
	assert.NoError(t, fullConfig().CheckService())
	assert.NoError(t, config.Default().Check("database", "temporal"))
	assert.Regexp(t, "^gpm.environment must .*\ngpm.locations is empty", config.Default().CheckService().Error())
}

func TestAWorkflowTakesTheWebhooksPlace(t *testing.T) {
	c := fullConfig()
	c.Backend = config.NewBackend("")
	c.Backend.Workflow = &config.BackendWorkflow{Type: "ProvisionTenant", TaskQueue: "vendor"}
	assert.NoError(t, c.CheckService())
	c.Backend.Workflow = &config.BackendWorkflow{TaskQueue: c.Temporal.TaskQueue}
	assert.Regexp(t, "type is empty.*\n.*task_queue is the same as temporal.task_queue", c.CheckService().Error())
	for _, queue := range []string{"gpmbridge-backend", "gpmbridge-backend-ahead", "gpmbridge-backend-waiting", "gpmbridge-gpm-cz"} {
		c.Backend.Workflow = &config.BackendWorkflow{Type: "ProvisionTenant", TaskQueue: queue}
		assert.ErrorContains(t, c.CheckService(), "is a queue that gpmbridge uses itself", queue)
	}
	c.Backend.Workflow.TaskQueue = "gpmbridge-vendor"
	assert.NoError(t, c.CheckService())
}

func TestAVariableNamesAHeaderWithUnderscores(t *testing.T) {
	t.Setenv("GPMBRIDGE_BACKEND_HEADERS_X_API_KEY", "new")
	t.Setenv("GPMBRIDGE_BACKEND_HEADERS_X_TENANT", "7")
	c := load(t, full(t, "events/", "events/\n  headers: {X-Api-Key: old}"))
	assert.Equal(t, map[string]config.Secret{"X-Api-Key": config.NewSecret("new"), "x-tenant": config.NewSecret("7")}, c.Backend.Headers)
}

func TestAnotherBaseURLLeavesNothingAtGPMsHosts(t *testing.T) {
	g := fullConfig().GPM
	g.Locations[gpm.CZ] = config.Location{BaseURL: "http://127.0.0.1:9000/"}
	assert.Equal(t, gpm.Endpoints{
		Location: gpm.CZ, Environment: gpm.UAT2, BaseURL: "http://127.0.0.1:9000", APIURL: "http://127.0.0.1:9000",
		Issuers: []string{"http://127.0.0.1:9000/auth/realms/mygp-cz"},
	}, g.Endpoints(gpm.CZ))

	g.Locations[gpm.CZ] = config.Location{BaseURL: "http://b", APIURL: "http://a/", Issuers: []string{"http://i"}, Callers: []string{"c"}}
	assert.Equal(t, "http://a", g.Client(gpm.CZ).Endpoints.APIURL)
	assert.Equal(t, []string{"http://i"}, g.Realms()[0].Endpoints.Issuers)
	assert.Equal(t, []string{"c"}, g.Realms()[0].Callers)
}

func TestGPMsOwnBaseURLChangesNothing(t *testing.T) {
	g := config.GPM{Environment: gpm.UAT1, Locations: map[gpm.Location]config.Location{gpm.CZ: {BaseURL: "https://uat1.mygp.cz/"}}}
	assert.Equal(t, gpm.EndpointsFor(gpm.UAT1, gpm.CZ), g.Endpoints(gpm.CZ))
}

func TestTheMostSpecificSignInClientIsUsed(t *testing.T) {
	c := fullConfig()
	client := func() string {
		id, secret := c.SignInClient(gpm.CZ)
		return id + ":" + secret.Reveal()
	}
	assert.Equal(t, "0123:the-client-secret", client())
	c.SSO.ClientID, c.SSO.ClientSecret = "all", config.NewSecret("a")
	assert.Equal(t, "all:a", client())
	c.GPM.Locations[gpm.CZ] = config.Location{SSOClientID: "czech", SSOClientSecret: config.NewSecret("c")}
	assert.Equal(t, "czech:c", client())
}

func TestSecretsAreNeverPrintedLoggedOrMarshalled(t *testing.T) {
	c := fullConfig()
	var out bytes.Buffer
	for _, value := range []any{c, c.Backend, c.SSO, c.Database, struct{ hidden config.Config }{*c}} {
		for _, verb := range strings.Fields("%v %+v %#v %s %q %d") {
			fmt.Fprintf(&out, verb, value)
		}
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", value)
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", value)
		require.NoError(t, json.NewEncoder(&out).Encode(value))
		require.NoError(t, yaml.NewEncoder(&out).Encode(value))
	}
	assert.Contains(t, out.String(), "gpm-client")
	assert.NotRegexp(t, "an-admin-token|database-password|temporal-api-key|the-client-secret|whsec_|00112233", out.String())
}
