//go:build unix

package cli

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

// examine returns the checks that did not pass, and holds doctor to its rules on the way.
func examine(t *testing.T) map[string]string {
	t.Helper()
	got := runApp(t, "", "doctor", "--json")
	var findings []finding
	require.NoError(t, json.Unmarshal([]byte(got.stdout), &findings), got.stderr)
	assert.NotRegexp(t, strings.Join([]string{"hunter2", testrig.AdminToken, testrig.WebhookSecret, emulator.DefaultClientSecret}, "|"), got.stdout+got.stderr)
	troubles, wantStatus := map[string]string{}, 0
	for _, f := range findings {
		if f.Status != passed {
			troubles[f.Check] = f.Status
		}
		if f.Status == failed {
			wantStatus = 1
			assert.True(t, f.Fix != "" || f.Check == "settings", "%s has no fix", f.Check)
		}
	}
	assert.Equal(t, wantStatus, got.status)
	return troubles
}

func TestDoctorFindsEachFaultAndNoOther(t *testing.T) {
	rig := useRig(t, testrig.New(t))
	rig.Active("MID1")
	t.Setenv("GPMBRIDGE_BACKEND_URL", serve(t, func(http.ResponseWriter, *http.Request) { t.Error("the backend got a request") }))
	require.Empty(t, examine(t))
	assert.Regexp(t, `ok +worker`, succeed(t, "doctor"))

	untrusted := httptest.NewTLSServer(nil)
	defer untrusted.Close()
	closed, absent := testenv.FreeAddress(t), t.TempDir()+"/absent.db"
	type troubles = map[string]string
	for _, c := range []struct {
		variable, value string
		want            troubles
	}{
		{"DATABASE", "postgres://u:hunter2@" + closed + "/db", troubles{"database": failed}},
		{"DATABASE", "sqlite:/absent/folder/a.db", troubles{"database": failed, "worker": failed}},
		{"DATABASE", "sqlite:" + absent, troubles{"database": warned, "worker": failed}}, // The task queue is the rig's.
		{"TEMPORAL_ADDRESS", closed, troubles{"temporal": failed, "search attributes": skipped, "worker": skipped}},
		{"TEMPORAL_NAMESPACE", "absent", troubles{"temporal": failed, "search attributes": skipped, "worker": skipped}},
		{"TEMPORAL_TASK_QUEUE", "unserved", troubles{"worker": failed}},
		{"GPM_LOCATIONS_CZ_CLIENT_SECRET", "hunter2", troubles{"gpm cz credentials": failed}},
		{"GPM_LOCATIONS_CZ_BASE_URL", "http://" + closed, troubles{"gpm cz keys": failed, "gpm cz credentials": failed}},
		{"BACKEND_URL", "http://u:hunter2@" + closed + "/?key=hunter2", troubles{"backend": failed}},
		{"BACKEND_URL", untrusted.URL, troubles{"backend": failed}},
		{"TLS", "{cert_file: /absent.pem, key_file: /absent.key}", troubles{"listeners": failed}},
		{"ADMIN_URL", "http://" + closed, troubles{"listeners": warned}},
		{"LIFECYCLE_SYNC_WAIT", "soon", troubles{"settings": failed}},
	} {
		t.Run(c.variable, func(t *testing.T) {
			t.Setenv("GPMBRIDGE_"+c.variable, c.value)
			got := examine(t)
			if c.variable == "DATABASE" && c.want["worker"] == failed && got["worker"] == "" {
				// The roll call for another database's worker passes when Temporal is slow to answer it.
				testenv.Until(t, "the roll call", func() bool {
					got = examine(t)
					return got["worker"] != ""
				})
			}
			assert.Equal(t, c.want, got)
		})
	}
	assert.NoFileExists(t, absent)
}

func TestDoctorSaysThatADatabaseNeedsMigrating(t *testing.T) {
	useRig(t, testrig.Prepare(t, testrig.On(testenv.Postgres(t))))
	assert.Equal(t, warned, examine(t)["database"])
	succeed(t, "migrate")
	assert.NotContains(t, examine(t), "database")
}

func TestDoctorNoticesTheDatabaseOfAnotherEnvironment(t *testing.T) {
	r := testrig.New(t)
	r.Order()
	useRig(t, r)
	t.Setenv("GPMBRIDGE_GPM_ENVIRONMENT", "uat2")
	assert.Equal(t, failed, examine(t)["database"])
}

func TestAWorkerThatTemporalStillListsIsDeadOnceItStopsPolling(t *testing.T) {
	assert.Equal(t, passed, judgeWorkers("queue", 1, time.Minute).Status)
	assert.Equal(t, failed, judgeWorkers("queue", 1, 2*time.Minute).Status)
}

func TestInitWritesPrivateSettingsThatLackOnlyGPMsCredentials(t *testing.T) {
	t.Chdir(t.TempDir())
	assert.Contains(t, succeed(t, "init"), "Wrote gpmbridge.yaml")
	info, err := os.Stat(defaultConfigPath)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())

	written, err := config.Load(defaultConfigPath)
	require.NoError(t, err)
	assert.Regexp(t, `^(\S+ gpm\..*\n?){4}$`, written.CheckService().Error())
	// Should a guard fail, these lead the call to a server of the test's own.
	t.Setenv("GPMBRIDGE_GPM_LOCATIONS_CZ_BASE_URL", serve(t, func(http.ResponseWriter, *http.Request) { t.Error("GPM was called") }))
	t.Setenv("GPMBRIDGE_TEMPORAL_ADDRESS", testenv.Temporal(t))
	t.Setenv("GPMBRIDGE_ADMIN_URL", "http://"+testenv.FreeAddress(t))
	t.Setenv(userTokenVariable, "token")
	assert.Subset(t, examine(t), map[string]string{"settings": failed, "gpm cz keys": skipped, "gpm cz credentials": skipped})
	for _, line := range []string{"serve", "merchant companies", "merchant profile", "sandbox create-customer"} {
		assert.Contains(t, fail(t, strings.Fields(line)...), "gpm.environment")
	}
}

func TestInitNeverOverwritesAndItsExamplesWork(t *testing.T) {
	t.Chdir(t.TempDir())
	load := func(path string) *config.Config {
		succeed(t, "init", "--config", path)
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Contains(t, fail(t, "init", "--config", path), "exists already")
		kept, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, text, kept)

		uncommented := regexp.MustCompile(`(?m)^( *)# ( *[\w-]+:)`).ReplaceAll(text, []byte("$1$2"))
		require.NoError(t, os.WriteFile(path, uncommented, 0o600))
		cfg, err := config.Load(path)
		require.NoError(t, err)
		require.NoError(t, cfg.Check("admin", "backend", "offers", "temporal"))
		return cfg
	}
	first, second := load("first.yaml"), load("second.yaml")
	assert.NotEqual(t, first.Admin.Tokens["ops"].Reveal(), second.Admin.Tokens["ops"].Reveal())
	assert.NotEqual(t, first.Backend.Secrets[0].Reveal(), second.Backend.Secrets[0].Reveal())
	assert.Contains(t, fail(t, "init", "--config", "absent/settings.yaml"), "cannot write the settings")
}
