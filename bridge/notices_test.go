//go:build unix

package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestReplicasTellOfAnOutageOnceAndOfItsEndOnce(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		t.Parallel()
		inbox, dead := testrig.NewInbox(t), testrig.NewInbox(t)
		dead.Down.Store(true)
		rig := testrig.New(t, testrig.On(database), dead.Gets(), inbox.Gets(), func(cfg *config.Config) {
			cfg.Lifecycle.AttentionAfter, cfg.Lifecycle.RetryMax, cfg.Admin.ConsoleURL = time.Second, time.Second, "https://console.example"
		})
		ctx, stop := context.WithCancel(t.Context())
		replica, err := bridge.Start(ctx, rig.Config, bridge.Options{Role: bridge.NoWorker, Log: slog.New(slog.DiscardHandler)})
		require.NoError(t, err)
		defer func() { stop(); require.NoError(t, replica.Wait()) }()

		rig.Backend.Answer(backend.Result{}, errors.New("down"))
		for i := range 6 {
			rig.Order(fmt.Sprint("MID", i))
		}
		alarm := inbox.Await("attention")
		assert.Contains(t, alarm.Link, "https://console.example/subscriptions")
		assert.NotEmpty(t, alarm.SubscriptionIDs)
		assert.Contains(t, alarm.Advice, "Fix the backend")
		rig.Backend.Answer(backend.Result{}, nil)
		assert.Equal(t, alarm.Count, inbox.Await("cleared").Count)

		dead.Down.Store(false)
		dead.Await("cleared")
		require.Len(t, inbox.Taken(), 2)
		for i, notice := range dead.Taken() {
			assert.Equal(t, inbox.Taken()[i].ID, notice.ID, "the same notices, in the same order")
		}
	})
}

func TestANoticeOutlastsItsProcessAndADeadReceiver(t *testing.T) {
	t.Parallel()
	inbox := testrig.NewInbox(t)
	inbox.Down.Store(true)
	rig := testrig.New(t, inbox.Gets(), func(cfg *config.Config) { cfg.Backend = nil })
	id := rig.Order("MID1").SubscriptionID
	testenv.Until(t, "a try", func() bool { return inbox.Refused.Load() > 0 })
	rig.Stop()
	inbox.Down.Store(false)
	rig.Start(bridge.Options{})
	waiting := inbox.Await("approval")
	assert.Equal(t, []string{id}, waiting.SubscriptionIDs)
	assert.Equal(t, "The start waits to be completed or rejected.", waiting.Cause)
	assert.NotContains(t, rig.Log(), inbox.URL)
}

func TestEachReceiverGetsTheTypesThatItAskedForAndNoAttribute(t *testing.T) {
	t.Parallel()
	usual, sales := testrig.NewInbox(t), testrig.NewInbox(t)
	rig := testrig.New(t, usual.Gets(), sales.Gets("started", "ceased"))
	rig.Backend.Answer(backend.Result{Attributes: map[string]string{"key": "K-12345"}}, nil)
	id, ended := rig.Active("MID1"), rig.Active("MID2")
	rig.Cease(ended)
	rig.Settles(ended, models.Ceased)
	rig.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "Licence K-12345 has no room"})
	rig.Update(id, "MID3")
	require.Equal(t, http.StatusBadRequest, rig.AsGPM(http.MethodPost, "/subscriptions", "{}").Status)

	assert.Equal(t, "The change was refused after GPM had accepted it: Licence [redacted] has no room.", usual.Await("attention").Cause)
	assert.Contains(t, usual.Await("turned_away").Cause, "business_id: is missing")
	assert.Equal(t, id, sales.Await("started").SubscriptionIDs[0])
	assert.Equal(t, []string{ended}, sales.Await("ceased").SubscriptionIDs)
	for _, notice := range sales.Taken() {
		assert.Contains(t, []string{"notice.started", "notice.ceased"}, notice.Type)
	}
	assert.Len(t, usual.Taken(), 2)
}

func TestAReportThatGPMDoesNotTakeIsAnotherMatterThanTheBackend(t *testing.T) {
	t.Parallel()
	inbox := testrig.NewInbox(t)
	rig := testrig.New(t, inbox.Gets(), func(cfg *config.Config) { cfg.Lifecycle.RetryMax = time.Second })
	require.NoError(t, rig.GPM.AddFault(emulator.Fault{On: emulator.Reports, Effect: emulator.Fail, Status: http.StatusForbidden}))
	rig.Order("MID1")
	alarm := inbox.Await("attention")
	assert.Equal(t, "GPM does not allow the report: GPM answered 403 Forbidden.", alarm.Cause)
	assert.Contains(t, alarm.Advice, "GPM does not know")
}
