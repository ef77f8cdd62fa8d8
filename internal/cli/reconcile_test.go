//go:build unix

package cli

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestReconcileWaitsAndShowsTheDifferencesAndWhatItCouldNotCompare(t *testing.T) {
	rig := useRig(t, testrig.New(t))
	id := rig.Active()
	_, err := rig.GPM.Cease(t.Context(), emulator.Order{SubscriptionID: id, PartnerURL: serve(t, func(http.ResponseWriter, *http.Request) {})})
	require.NoError(t, err)
	assert.Regexp(t, `compared +1\n.*compared +0\nDifferences +1\n`+id+` +GPM shows the subscription as CEAS`, succeed(t, "reconcile", "--wait"))

	require.NoError(t, rig.GPM.AddFault(emulator.Fault{On: emulator.API, Effect: emulator.Fail, Status: http.StatusForbidden}))
	got := runApp(t, "", "reconcile", "--wait")
	assert.Equal(t, 1, got.status)
	assert.Contains(t, got.stderr, "1 companies could not be compared")
	assert.Contains(t, rig.AsAdmin(http.MethodGet, "/metrics", "").Text, "gpmbridge_reconciliation_failed_companies 1\n")
}
