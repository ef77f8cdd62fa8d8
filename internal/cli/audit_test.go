//go:build unix

package cli

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestACommandSaysWhoseNameItUsesAndIsRecordedWithItsUser(t *testing.T) {
	rig := useRig(t, testrig.New(t))
	t.Setenv("SUDO_USER", "žofie")
	t.Setenv("GPMBRIDGE_ADMIN_TOKENS_ZOE", "a-colleagues-token-for-the-tests")
	id, file := rig.Active("MID1"), filepath.Join(t.TempDir(), "all.csv")

	assert.Regexp(t, "Acting as ops.*žofie as ", runApp(t, "", "reconcile").stderr)
	succeed(t, "subscriptions", "suspend", id)
	succeed(t, "export", file)
	assert.Contains(t, succeed(t, "sessions", "end", "nobody"), "Nobody of that name")
	assert.Equal(t, "[]\n", succeed(t, "sessions", "--json"))

	for action, want := range map[string]audit.Entry{"reconcile": {Actor: "ops"}, "suspend": {Actor: "ops", SubscriptionID: id}, "export": {Actor: "os:" + osUser(), Detail: file}} {
		entries := succeedAs[[]audit.Entry](t, "audit", "--action", action)
		require.Len(t, entries, 1, action)
		want.At, want.Address, want.Action, want.Via, want.OSUser = entries[0].At, entries[0].Address, action, audit.Command, osUser()
		assert.Equal(t, want, entries[0])
	}

	assert.Contains(t, succeedAs[[]calls.Call](t, "calls", "--subscription-id", id, "--kind", "order")[0].Request, "MID1")
	assert.Contains(t, runApp(t, "", "calls", "--limit", "1").stderr, "--cursor")
	assert.Contains(t, fail(t, "calls", "--since", "noon"), "must be a date or a time")
}
