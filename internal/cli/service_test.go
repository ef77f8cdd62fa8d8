//go:build unix

package cli

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// useRig writes the settings of a rig, whether or not its service runs.
func useRig(t *testing.T, rig *testrig.Rig) *testrig.Rig {
	adminURL := "http://" + testenv.FreeAddress(t)
	if rig.Service != nil {
		adminURL = rig.Service.AdminURL()
	}
	cfg := rig.Config
	useSettings(t, fmt.Sprintf(`
listen: 127.0.0.1:0
admin: {listen: "127.0.0.1:0", url: %q, tokens: {ops: %q}}
database: %q
temporal: {address: %q, task_queue: %q}
gpm: {environment: uat1, locations: {cz: {client_id: %q, client_secret: %q, callers: [gpm], base_url: %q}}}
backend: {url: %q, secrets: [%q]}`,
		adminURL, testrig.AdminToken, cfg.Database.Reveal(), cfg.Temporal.Address, cfg.Temporal.TaskQueue,
		emulator.DefaultClientID, emulator.DefaultClientSecret, rig.GPM.URL(), cfg.Backend.URL, testrig.WebhookSecret))
	return rig
}

// selfSigned writes out the certificate that Go's test servers use. It does not name localhost.
func selfSigned(t *testing.T) config.TLS {
	server := httptest.NewTLSServer(nil)
	server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	return config.TLS{CertFile: writePEM(t, "CERTIFICATE", server.Certificate().Raw), KeyFile: writePEM(t, "PRIVATE KEY", key)}
}

func writePEM(t *testing.T, kind string, data []byte) string {
	path := filepath.Join(t.TempDir(), "file.pem")
	require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}), 0o600))
	return path
}

func TestMigrateAppliesOnceAndSaysWhichHalfFailed(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		useSettings(t, fmt.Sprintf("{database: %q, temporal: {address: %q}}", database, testenv.Temporal(t)))
		assert.Positive(t, succeedAs[map[string]any](t, "migrate")["migrations_applied"])
		assert.Contains(t, succeed(t, "migrate"), "migrations applied now: 0")
		t.Setenv("GPMBRIDGE_TEMPORAL_NAMESPACE", "absent")
		assert.Contains(t, fail(t, "migrate"), "the database is up to date, but Temporal")
	})
}

func TestServeNamesWhatStopsItsStart(t *testing.T) {
	useRig(t, testrig.Prepare(t))
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer taken.Close()
	for _, c := range []struct{ variable, value, want string }{
		{"LISTEN", taken.Addr().String(), "choose another address with the setting listen"},
		{"ADMIN_LISTEN", taken.Addr().String(), "with the setting admin.listen"},
		{"DATABASE", "sqlite:/absent/folder/a.db", "/absent/folder"},
		{"DATABASE", "postgres://u:hunter2@" + testenv.FreeAddress(t) + "/db", "database: "},
		{"LIFECYCLE_SYNC_WAIT", "5m", "lifecycle.sync_wait must be at most 1m0s"},
		{"TLS", "{cert_file: /absent.pem, key_file: /absent.key}", "tls: open /absent.pem"},
	} {
		t.Run(c.variable, func(t *testing.T) {
			t.Setenv("GPMBRIDGE_"+c.variable, c.value)
			said := fail(t, "serve")
			assert.Contains(t, said, c.want)
			assert.NotContains(t, said, "hunter2")
		})
	}
}
