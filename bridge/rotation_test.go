//go:build unix

package bridge_test

import (
	"crypto/rand"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestARemovedTokenIsRevokedWhateverElseIsWrong(t *testing.T) {
	t.Parallel()
	secret := func(name string) string { return name + "-token-of-some-length" }
	r := testrig.New(t, func(cfg *config.Config) {
		cfg.Admin.Roles = map[string]string{"app": "app", "finance": "viewer"}
		for name := range cfg.Admin.Roles {
			cfg.Admin.Tokens[name] = config.NewSecret(secret(name))
		}
	})
	assert.Contains(t, r.Log(), "admin.tokens.ops has no role")
	statusFor := func(name string) int {
		return r.Send(http.MethodGet, r.Service.AdminURL()+"/v1/entitlements?mid=1", secret(name), "").Status
	}
	next := *r.Config
	reloadWithout := func(name string) error {
		next.Admin.Tokens = maps.Clone(next.Admin.Tokens)
		delete(next.Admin.Tokens, name)
		return r.Service.Reload(func() (*config.Config, error) { return new(next), nil })
	}
	require.NoError(t, reloadWithout("app"), "its line under roles is left")
	assert.Equal(t, []int{401, 200}, []int{statusFor("app"), statusFor("finance")})

	next.MaxInFlight = 0
	require.Error(t, reloadWithout("finance"))
	assert.Equal(t, http.StatusUnauthorized, statusFor("finance"))
	assert.Equal(t, http.StatusOK, r.AsAdmin(http.MethodGet, "/v1/subscriptions", "").Status)
}

func TestRotatedDatabaseCredentialsNeedNoSignal(t *testing.T) {
	t.Parallel()
	owner, folder, suffix := testenv.Postgres(t), t.TempDir(), strings.ToLower(rand.Text())
	// The test's server asks for no password, so the users take turns, as they can on RDS.
	rotateTo := func(user string) {
		require.NoError(t, launch.ExecSQL(owner, "CREATE USER "+user+" SUPERUSER"))
		require.NoError(t, os.WriteFile(filepath.Join(folder, "database"), []byte(strings.Replace(owner, "postgres@", user+"@", 1)), 0o600))
	}
	rotateTo("old_" + suffix)
	require.NoError(t, os.WriteFile(filepath.Join(folder, "settings"), []byte("database: ${file:database}"), 0o600))
	loaded, err := config.Load(filepath.Join(folder, "settings"))
	require.NoError(t, err)
	r := testrig.New(t, func(cfg *config.Config) {
		loaded.Listen, loaded.Admin, loaded.GPM, loaded.Temporal = cfg.Listen, cfg.Admin, cfg.GPM, cfg.Temporal
		*cfg = *loaded
	})

	rotateTo("new_" + suffix)
	require.NoError(t, launch.ExecSQL(owner, "ALTER USER old_"+suffix+" NOLOGIN"))
	require.NoError(t, launch.ExecSQL(owner, "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE usename = 'old_"+suffix+"'"))
	testenv.Until(t, "the service to connect anew", func() bool { return r.AsAdmin(http.MethodGet, "/v1/subscriptions", "").Status == http.StatusOK })
}
