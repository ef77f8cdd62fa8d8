//go:build unix

package moving

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/cli"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const key = "dGhlLXRlc3RzLWVuY3J5cHRpb24ta2V5LTAxMjM0NTY="

func encrypted(cfg *config.Config) { cfg.EncryptionKeys = []config.Secret{config.NewSecret(key)} }

func file(t testing.TB, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// run gives a command settings like the rig's.
func run(r *testrig.Rig, args ...string) (status int, stdout, stderr string) {
	type section = map[string]any
	settings, err := json.Marshal(section{
		"database": r.Config.Database.Reveal(), "encryption_keys": []string{key},
		"admin": section{"url": r.Service.AdminURL(), "tokens": section{testrig.AdminName: testrig.AdminToken}},
		"gpm": section{"environment": "uat1", "locations": section{"cz": section{
			"client_id": emulator.DefaultClientID, "client_secret": emulator.DefaultClientSecret, "callers": []string{emulator.DefaultCallerID}, "base_url": r.GPM.URL(),
		}}},
	})
	require.NoError(r.T, err)
	var out, errs strings.Builder
	app := cli.App{Stdout: &out, Stderr: &errs}
	status = app.Run(r.T.Context(), append(args, "--config", file(r.T, "gpmbridge.yaml", string(settings))))
	return status, out.String(), errs.String()
}

func succeed(r *testrig.Rig, args ...string) string {
	r.T.Helper()
	status, stdout, stderr := run(r, args...)
	require.Zero(r.T, status, stderr)
	return stdout
}
