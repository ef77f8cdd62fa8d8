//go:build unix

package bridge_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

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

func TestANoticeNamesTheCompanyAndLinksToJustThoseThatItCounts(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		t.Parallel()
		inbox := testrig.NewInbox(t)
		rig := testrig.New(t, testrig.On(database), inbox.Gets("approval", "turned_away"), func(cfg *config.Config) { cfg.Backend = nil })
		rig.Order("EARLIER")
		inbox.Await("approval")
		customer := rig.GPM.CreateCustomer(emulator.NewCustomer{Name: "Old Town Books", Outlets: []string{"A", "B"}})
		var ids []string
		for _, outlet := range []string{"A", "B"} {
			answer, err := rig.GPM.Start(t.Context(), emulator.Order{CustomerKey: customer.Key, Plan: testrig.Plan(outlet)})
			require.NoError(t, err)
			ids = append(ids, answer.SubscriptionID)
		}
		testenv.Until(t, "the second notice", func() bool { return len(inbox.Taken()) > 1 })
		notice := inbox.Taken()[1].Data
		assert.Equal(t, []string{"Old Town Books"}, notice.Companies)

		browser := &http.Client{}
		browser.Jar, _ = cookiejar.New(nil)
		link, err := url.Parse(notice.Link)
		require.NoError(t, err)
		page, err := browser.PostForm(rig.Service.AdminURL()+"/login", url.Values{"token": {testrig.AdminToken}, "next": {link.RequestURI()}})
		require.NoError(t, err)
		defer page.Body.Close()
		text, err := io.ReadAll(page.Body)
		require.NoError(t, err)
		var shown []string
		for _, match := range regexp.MustCompile(`<a href="/subscriptions/([\w-]+)">`).FindAllSubmatch(text, -1) {
			shown = append(shown, string(match[1]))
		}
		assert.ElementsMatch(t, ids, shown)

		rig.AsGPM(http.MethodPost, "/subscriptions", fmt.Sprintf(`{"market": "CZ", "business_id": %q}`, rig.Subscription(ids[0]).BusinessID))
		assert.Equal(t, []string{"Old Town Books"}, inbox.Await("turned_away").Companies)
	})
}

func TestTurningStartedOnLeavesOldEventsAlone(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		t.Parallel()
		inbox, rig := testrig.NewInbox(t), testrig.New(t, testrig.On(database))
		old := rig.Active("MID1")
		rig.Stop()
		inbox.Gets("started")(rig.Config)
		rig.Start(bridge.Options{})
		id := rig.Active("MID2")
		assert.Equal(t, []string{id}, inbox.Await("started").SubscriptionIDs)

		var placed int64
		require.NoError(t, rig.Store.Tables().Read(t.Context(), func(db *gorm.DB) error {
			return db.Table("events").Where("subscription_id = ? AND feed_position IS NOT NULL", old).Count(&placed).Error
		}))
		assert.Zero(t, placed)
		assert.Contains(t, rig.AsAdmin(http.MethodGet, "/v1/events", "").Text, old, "the feed still has them")
	})
}
