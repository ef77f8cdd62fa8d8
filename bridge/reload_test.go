package bridge_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestExpiredClientSecretNeedsAttentionAndAReloadMendsIt(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) {
		location := cfg.GPM.Locations[gpm.CZ]
		location.ClientSecret = config.NewSecret("expired")
		cfg.GPM.Locations[gpm.CZ] = location
	})
	id := r.Order().SubscriptionID
	assert.Contains(t, r.NeedsAttention(id), "check the client id and secret")

	mended := *r.Config
	mended.GPM.Locations = map[gpm.Location]config.Location{gpm.CZ: testrig.LocationOf(r.GPM)}
	load := func() (*config.Config, error) { return &mended, nil }
	require.NoError(t, r.Service.Reload(load))
	r.Settles(id, models.Active)

	fetches := r.GPM.CallCount(emulator.Tokens)
	require.NoError(t, r.Service.Reload(load))
	r.Active()
	assert.Equal(t, fetches, r.GPM.CallCount(emulator.Tokens), "unchanged credentials keep their token")
}

func TestSIGHUPReloadsWithoutDroppingARequestAndABadFileChangesNothing(t *testing.T) {
	t.Parallel()
	r, folder := testrig.Prepare(t), t.TempDir()
	public, admin, file := testenv.FreeAddress(t), testenv.FreeAddress(t), filepath.Join(folder, "gpmbridge.yaml")
	write := func(token, caller, extra string) {
		require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, `listen: %s
admin: {listen: %q, tokens: {ops: %s}}
temporal: {address: %q, task_queue: %s}
gpm: {environment: uat1, locations: {cz: {client_id: id, client_secret: secret, callers: [%s], base_url: %q}}}
%s`, public, admin, token, r.Config.Temporal.Address, r.Config.Temporal.TaskQueue, caller, r.GPM.URL(), extra), 0o600))
	}
	oldToken, newToken := strings.Repeat("a", 20), strings.Repeat("b", 20)
	write(oldToken, "nobody", "")
	service := &launch.Process{Command: []string{testenv.Program(t, "gpmbridge"), "serve"}, Dir: folder, Address: admin, LogFile: filepath.Join(folder, "log")}
	require.NoError(t, service.Start())
	defer service.Kill()
	asAdmin := func(token string) int {
		return r.Send(http.MethodGet, "http://"+admin+"/v1/subscriptions", token, "").Status
	}
	asGPM := func() int {
		return r.Send(http.MethodDelete, "http://"+public+"/subscriptions/unknown", r.GPM.CallerToken(), "").Status
	}
	require.Equal(t, []int{200, 403}, []int{asAdmin(oldToken), asGPM()})

	write(newToken, emulator.DefaultCallerID, "")
	require.NoError(t, service.Signal(syscall.SIGHUP))
	testenv.Until(t, "the new caller to get in", func() bool {
		status := asGPM()
		require.Contains(t, []int{403, 404}, status)
		return status == http.StatusNotFound
	})
	assert.Equal(t, []int{401, 200}, []int{asAdmin(oldToken), asAdmin(newToken)})

	write(oldToken, "nobody", "lifecycel: {}")
	require.NoError(t, service.Signal(syscall.SIGHUP))
	testenv.Until(t, "the log to say why", func() bool { return strings.Contains(service.Log(), "lifecycel") })
	assert.Equal(t, []int{200, 404}, []int{asAdmin(newToken), asGPM()})
	assert.Zero(t, service.Stop(syscall.SIGTERM))
}
