//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func buildExample(t *testing.T, name string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), name)
	inSources(t).run("go", "build", "-ldflags=-s -w", "-o", program, "./examples/"+name)
	return program
}

func TestEachExampleBackendPassesTheCheckAndDropsALateVersion(t *testing.T) {
	for name, command := range map[string][]string{
		"go":     {buildExample(t, "go")},
		"node":   {"node", "examples/node/backend.mjs"},
		"python": {"python3", "examples/python/backend.py"},
	} {
		t.Run(name, func(t *testing.T) {
			needs(t, command[0])
			s, address := inSources(t), testenv.FreeAddress(t)
			s.env = []string{"PORT=" + portOf(address), "WEBHOOK_SECRET="}
			output, err := s.try(command...)
			require.Error(t, err, "it must not run without a secret")
			require.Contains(t, output, "WEBHOOK_SECRET")

			s.env = append(s.env, "WEBHOOK_SECRET="+testrig.WebhookSecret)
			example, url := s.serve(address, command...), "http://"+address+"/gpm/events"
			require.Contains(t, s.run(testenv.Program(t, "gpmbridge-dev"), "check", "backend", url), "rules passed")

			// The check sees only answers. The log shows what was done.
			webhook, err := backend.NewWebhook(backend.WebhookConfig{URL: url, Secrets: []string{testrig.WebhookSecret}})
			require.NoError(t, err)
			kinds := []models.Kind{1: models.Activate, models.Suspend, models.Modify, models.Resume}
			for _, version := range []int64{1, 2, 2, 1, 3, 4} {
				target := backend.Subscription{ID: "watched", Plan: models.NewPlan("offer", models.Items{})}
				_, err := webhook.Provision(t.Context(), backend.Event{Kind: kinds[version], OperationID: fmt.Sprint(version), Version: version, Subscription: target})
				require.NoError(t, err)
			}
			var done []string
			for _, line := range regexp.MustCompile(`(?i)(\w+) watched: .*(true|false)`).FindAllStringSubmatch(example.Log(), -1) {
				done = append(done, line[1]+" "+strings.ToLower(line[2]))
			}
			require.Equal(t, []string{"activate true", "suspend false", "modify false", "resume true"}, done)
		})
	}
}

func TestTheEmbeddedServiceProvisionsInProcess(t *testing.T) {
	s, gpm, address := newShell(t), testrig.NewEmulator(t, emulator.Config{}), testenv.FreeAddress(t)
	s.write("gpmbridge.yaml", fmt.Sprintf(`
listen: %s
admin: {listen: "127.0.0.1:0", tokens: {ops: %s}}
temporal: {address: "%s", task_queue: embedded}
lifecycle: {sync_wait: 25s}
gpm:
  environment: uat1
  locations:
    cz: {base_url: "%s", client_id: %s, client_secret: %s, callers: [%s]}
`, address, testrig.AdminToken, testenv.Temporal(t), gpm.URL(), emulator.DefaultClientID, emulator.DefaultClientSecret, emulator.DefaultCallerID))
	program := s.serve(address, buildExample(t, "embedded"), "gpmbridge.yaml")
	gpm.SetPartnerURL("http://" + address)
	customer := gpm.CreateCustomer(emulator.NewCustomer{})

	answer, err := gpm.Start(t.Context(), emulator.Order{CustomerKey: customer.Key, Plan: testrig.Plan(customer.Outlets()...)})
	require.NoError(t, err)
	require.Equal(t, "embedded-"+answer.SubscriptionID, answer.Attributes["account"])

	answer, err = gpm.Start(t.Context(), emulator.Order{CustomerKey: customer.Key, Plan: testrig.Plan()})
	require.NoError(t, err)
	require.Equal(t, http.StatusUnprocessableEntity, answer.Status)
	require.Contains(t, answer.Reason, "at least one outlet")
	require.Zero(t, program.Stop(syscall.SIGTERM))
}
