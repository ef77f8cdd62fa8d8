//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func buildTypeScriptSaga(t *testing.T) []string {
	needs(t, "node")
	s := inSources(t)
	folder := filepath.Join(s.dir, "examples/saga/typescript")
	if _, err := os.Stat(filepath.Join(folder, "node_modules")); err != nil {
		testenv.Lacks(t, "run npm ci in examples/saga/typescript")
	}
	s.run("node", filepath.Join(folder, "node_modules/typescript/bin/tsc"), "--project", folder)
	return []string{"node", filepath.Join(folder, "dist/worker.js")}
}

func TestEachSagaGoesThroughAllStatesAndUndoesItsSteps(t *testing.T) {
	for name, build := range map[string]func(*testing.T) []string{
		"go":         func(t *testing.T) []string { return []string{buildExample(t, "saga/go")} },
		"typescript": buildTypeScriptSaga,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// A server of its own, since both poll the task queue vendor.
			temporal, command := testenv.OwnTemporal(t), build(t)
			worker := &launch.Process{
				Command: command, Env: []string{"TEMPORAL_ADDRESS=" + temporal.Address}, Address: temporal.Address, LogFile: filepath.Join(t.TempDir(), "log"),
			}
			require.NoError(t, worker.Start())
			t.Cleanup(worker.Kill)
			r := testrig.New(t, func(cfg *config.Config) {
				cfg.Temporal.Address, cfg.Backend.URL, cfg.Backend.Secrets = temporal.Address, "", nil
				cfg.Backend.Workflow = &config.BackendWorkflow{Type: "ProvisionTenant", TaskQueue: "vendor"}
			})
			did := func(id string) string {
				var steps []string
				for _, line := range regexp.MustCompile(`(set up|undid|applied) (?:subscription\.)?(\w+) for `+id).FindAllStringSubmatch(worker.Log(), -1) {
					steps = append(steps, line[1]+" "+line[2])
				}
				return strings.Join(steps, ", ")
			}
			const undone = "undid domain, undid account"

			whole := r.Active("A")
			assert.Equal(t, "saga-"+whole, r.Subscription(whole).Attributes["account"])
			r.Update(whole, "B")
			r.Settles(whole, models.Active)
			for i, action := range []string{"pause", "suspend", "resume", "cease"} {
				r.AsAdmin("POST", "/v1/subscriptions/"+whole+"/"+action, "")
				r.Settles(whole, []models.Status{models.Paused, models.Suspended, models.Active, models.Ceased}[i])
			}
			assert.Equal(t, "set up account, set up domain, set up outlets, applied modify, applied pause, applied suspend, applied resume, applied cease", did(whole))

			refused := r.Order().SubscriptionID
			r.Settles(refused, models.Ceased)
			seen, _ := r.GPM.Subscription(refused)
			assert.Equal(t, "Choose at least one outlet.", seen.Attributes["reason"])
			assert.Equal(t, "set up account, set up domain, undid outlets, "+undone, did(refused))

			cancelled := r.Order("STUCK").SubscriptionID
			testenv.Until(t, "the second step to fail", func() bool { return strings.Contains(worker.Log(), "not ready yet") })
			r.Cease(cancelled)
			r.Settles(cancelled, models.Ceased)
			assert.Equal(t, "set up account, "+undone+", applied cease", did(cancelled))
		})
	}
}
