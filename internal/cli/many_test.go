//go:build unix

package cli

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestAListIsActedOnWholeOrNotAtAllAndIsSafeToRepeat(t *testing.T) {
	rig := useRig(t, testrig.New(t))
	one, two, spared := rig.Subscription(rig.Active()), rig.Active(), rig.Active()
	list := func(lines ...string) string {
		path := filepath.Join(t.TempDir(), "list.txt")
		require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\r\n")), 0o600))
		return path
	}
	debtors := list(one.BusinessID, strings.ToUpper(two), two)

	assert.Contains(t, runApp(t, "", "subscriptions", "cease", "--from", list(two, "nobody"), "--yes").stderr, "nobody matches no subscription")
	assert.Contains(t, fail(t, "subscriptions", "cease", "--from", debtors), "--yes")
	assert.Contains(t, fail(t, "subscriptions", "cease", two, "--at", ""), "at: is not a time")
	assert.Contains(t, succeed(t, "subscriptions", "cease", "--from", list(), "--yes"), "Accepted: 0.")
	assert.Contains(t, succeed(t, "subscriptions", "cease", "--all", "--dry-run"), "To cease: 3.")
	assert.Equal(t, http.StatusBadRequest, rig.AsAdmin(http.MethodPost, "/v1/many/cease?offer=x", `{"all":true}`).Status)
	assert.Equal(t, models.Active, rig.Subscription(two).Status)

	assert.Contains(t, succeed(t, "subscriptions", "suspend", "--from", debtors, "--until", "2099-01-01"), "Accepted: 2.")
	assert.Contains(t, succeed(t, "subscriptions", "suspend", "--from", debtors, "--until", "2099-01-01"), "Accepted: 0. Nothing to do: 2.")
	rig.Settles(two, models.Suspended)
	paused := runApp(t, "", "subscriptions", "pause", "--from", list(two))
	assert.Equal(t, 1, paused.status)
	assert.Contains(t, paused.stdout, "not possible: cannot pause")

	ends := succeedAs[[]scheduled](t, "scheduled")
	require.Len(t, ends, 2)
	succeed(t, "scheduled", "cancel", ends[0].ID)
	assert.Contains(t, fail(t, "scheduled", "cancel", ends[0].ID), "Nothing is scheduled under that id")

	since := time.Now().Format(time.RFC3339Nano)
	rig.Settles(one.ID, models.Suspended)
	succeed(t, "subscriptions", "cease", spared, "--at", time.Now().Add(300*time.Millisecond).Format(time.RFC3339Nano))
	rig.Settles(spared, models.Ceased)
	succeed(t, "subscriptions", "resend", "--all", "--since", since, "--status", "ceased")
	assert.Equal(t, []models.Kind{models.Activate, models.Cease, models.Cease}, rig.Backend.Kinds(spared))
	assert.Equal(t, 1, strings.Count(succeed(t, "events", "--since", since, "--type", "scheduled", "--actor", testrig.AdminName), spared))
}
