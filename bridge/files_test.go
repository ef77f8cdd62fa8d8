package bridge_test

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

// mountSecret replaces a folder's files as a kubelet does: they are links through ..data, and only that link is swapped.
func mountSecret(t *testing.T, folder string, files map[string]string) {
	version, err := os.MkdirTemp(folder, "..version")
	require.NoError(t, err)
	for name, text := range files {
		require.NoError(t, os.WriteFile(filepath.Join(version, name), []byte(text), 0o600))
		_ = os.Symlink("..data/"+name, filepath.Join(folder, name)) // It is there after the first time.
	}
	require.NoError(t, os.Symlink(filepath.Base(version), filepath.Join(folder, "..next")))
	require.NoError(t, os.Rename(filepath.Join(folder, "..next"), filepath.Join(folder, "..data")))
}

func readFile(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func TestChangedFilesAreTakenUpButNotBadOnesOrTheSettingsFile(t *testing.T) {
	t.Parallel()
	r, folder := testrig.Prepare(t), t.TempDir()
	first, _ := selfSigned(t)
	second, trustSecond := selfSigned(t)
	oldToken, newToken, leaked, unasked := strings.Repeat("a", 20), strings.Repeat("b", 20), strings.Repeat("c", 20), strings.Repeat("d", 20)
	mount := func(token, chain string, pair config.TLS) {
		mountSecret(t, folder, map[string]string{"token": token, "cert": readFile(t, pair.CertFile) + chain, "key": readFile(t, pair.KeyFile)})
	}
	write := func(otherToken, more string) func() (*config.Config, error) {
		file := filepath.Join(folder, "gpmbridge.yaml")
		require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, `listen: 127.0.0.1:0
tls: {cert_file: cert, key_file: key}
admin: {listen: "127.0.0.1:0", tokens: {ops: "${file:token}", %s}}
database: %s
temporal: {address: %q, task_queue: %s}
gpm: {environment: uat1, locations: {cz: {client_id: id, client_secret: secret, callers: [gpm], base_url: %q}}}
%s`, otherToken, r.Config.Database.Reveal(), r.Config.Temporal.Address, r.Config.Temporal.TaskQueue, r.GPM.URL(), more), 0o600))
		return func() (*config.Config, error) { return config.Load(file) }
	}
	mount(oldToken, "", first)
	loaded, err := write("leaked: "+leaked, "")()
	require.NoError(t, err)
	r.Config = loaded
	r.Start(bridge.Options{WatchFiles: true})
	opens := func(token string) bool {
		return r.Send(http.MethodGet, r.Service.AdminURL()+"/v1/subscriptions", token, "").Status == http.StatusOK
	}
	require.Error(t, r.Service.Reload(write("", "max_in_flight: 0")), "which still revokes the leaked token")
	write("unasked: "+unasked, "")

	mount("", "-----BEGIN CERTIFICATE-----\nMIIB", second)
	testenv.Until(t, "the log to name both files", func() bool {
		return strings.Contains(r.Log(), "token is empty") && strings.Contains(r.Log(), "cert is half written")
	})
	assert.True(t, opens(oldToken))

	mount(newToken, "", second)
	testenv.Until(t, "the new token", func() bool { return opens(newToken) })
	assert.Equal(t, []bool{false, false, false}, []bool{opens(oldToken), opens(leaked), opens(unasked)})
	connection, err := tls.Dial("tcp", strings.TrimPrefix(r.Service.URL(), "https://"), &tls.Config{RootCAs: trustSecond})
	require.NoError(t, err)
	require.NoError(t, connection.Close())
	assert.NotContains(t, r.Log(), newToken)
}
