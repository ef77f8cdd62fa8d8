//go:build unix

package cli

import (
	"errors"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestRetryTakesAnIDOrAllAndShowTellsOfProgress(t *testing.T) {
	rig := useRig(t, testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.RetryInitial, cfg.Lifecycle.RetryMax = time.Hour, time.Hour }))
	rig.Backend.Answer(backend.Result{}, errors.New("down"))
	id := rig.Until(rig.Order().SubscriptionID, "a failure", (*models.Subscription).Failing).ID
	rig.Backend.Answer(backend.Result{Later: true}, nil)

	assert.Contains(t, fail(t, "subscriptions", "retry", "--all", id), "not both")
	assert.Contains(t, fail(t, "subscriptions", "retry", "--market", "CZ"), "needs --all")
	assert.Regexp(t, `again +0`, succeed(t, "subscriptions", "retry", "--all", "--market", "SK"))
	assert.Regexp(t, `again +1`, succeed(t, "subscriptions", "retry", "--all"))
	rig.AsAdmin(http.MethodPost, "/v1/operations/"+rig.Awaiting(id, models.Deferred)+"/progress", `{"message": "Step 2 of 3"}`)
	assert.Regexp(t, `Progress +Step 2 of 3`, succeed(t, "subscriptions", "show", id))
}

func TestDoctorFindsThatNobodyPollsTheVendorsTaskQueue(t *testing.T) {
	useRig(t, testrig.New(t)).Active()
	settings, err := os.ReadFile(os.Getenv(configVariable))
	require.NoError(t, err)
	rest, _, _ := strings.Cut(string(settings), "\nbackend:")
	useSettings(t, rest+"\nbackend: {workflow: {type: ProvisionTenant, task_queue: unpolled}}")
	assert.Equal(t, map[string]string{"backend": failed}, examine(t))
	assert.Contains(t, runApp(t, "", "doctor").stdout, "none polls the task queue unpolled")
}
