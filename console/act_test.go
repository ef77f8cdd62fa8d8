//go:build unix

package console_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestButtonsShowOnlyWhereTheyApplyAndTheTrailNamesWhoPressed(t *testing.T) {
	rig := testrig.New(t, withOffers)
	o, id := signIn(rig), rig.Active("MID1")
	path := "/subscriptions/" + id
	assert.Equal(t, []string{"pause", "suspend", "cease", "resend"}, o.get(path).buttons())
	for _, step := range []struct {
		action  string
		status  models.Status
		buttons []string
	}{
		{"pause", models.Paused, []string{"resume", "suspend", "cease", "resend"}},
		{"suspend", models.Suspended, []string{"resume", "cease", "resend"}},
		{"resume", models.Active, []string{"pause", "suspend", "cease", "resend"}},
		{"cease", models.Ceased, []string{"resend", "erase"}},
	} {
		require.Equal(t, http.StatusOK, o.post(path+"/"+step.action, "reason", "by phone").status)
		rig.Settles(id, step.status)
		assert.Equal(t, step.buttons, o.get(path).buttons())
		assert.Regexp(t, "Accepted: "+step.action+` \(by phone\) (Ceasing )?ops`, o.get(path).text())
	}

	assert.Contains(t, o.get(path).text(), "The subscription has ended Your side asked to cease it: by phone")
	stale := o.post(path + "/suspend")
	assert.Equal(t, http.StatusConflict, stale.status)
	assert.Contains(t, stale.text(), "Nothing was changed: cannot suspend a subscription that is CEASED")
	assert.Equal(t, http.StatusNotFound, o.post(path+"/modify").status)
	assert.Equal(t, http.StatusNotFound, o.post("/subscriptions/unknown/retry").status)
}

func TestWithNoBackendAnOperatorApprovesFulfilsAndRejects(t *testing.T) {
	rig := testrig.New(t, func(cfg *config.Config) {
		cfg.Backend, cfg.Offers = nil, models.Catalogue{testrig.OfferID: {Approval: true}}
	})
	o, id := signIn(rig), order(rig, "Hotel", testrig.OfferID, "MID1", "MID2")
	path, start := "/subscriptions/"+id, rig.Awaiting(id, models.Held)
	assert.Regexp(t, "Waiting for a person .* The start waits for approval .* No other work is unfinished", o.get("/").text())
	assert.Equal(t, []string{"cease", "approve", "reject"}, o.get(path).buttons())
	assert.Contains(t, o.get(path).text(), "The order to activate is accepted (201)")
	assert.Equal(t, http.StatusNotFound, o.post("/subscriptions/another/approve", "operation", start).status)

	o.post(path+"/approve", "operation", start)
	rig.Awaiting(id, models.Deferred)
	assert.Equal(t, []string{"cease", "complete", "retry", "reject"}, o.get(path).buttons())
	refused := o.post(path+"/complete", "operation", start, "attributes", "a=1\r\nhunter2")
	assert.Contains(t, refused.text(), "line 2 is not name=value")
	o.post(path+"/complete", "operation", start, "attributes", "key = hunter2==\r\n\r\ntenant=t-1\r\n")
	assert.Equal(t, map[string]string{"key": "hunter2==", "tenant": "t-1"}, rig.Settles(id, models.Active).Attributes)

	assert.NotContains(t, refused.html+o.get(path).html+o.get("/subscriptions.csv").html, "hunter2")
	assert.Contains(t, o.post(path+"/attributes").text(), "key hunter2==")
	assert.Regexp(t, "looked at a subscription's attributes.*actor=ops", rig.Log())

	rig.Update(id, "MID2", "MID3")
	assert.Regexp(t, `adds 1 and removes 1 Outlet MID3 .*To add Outlet MID1 .*To remove Outlet MID2`, o.get(path).text())
	o.post(path+"/reject", "operation", rig.Awaiting(id, models.Held), "reason", "no such shop")
	rig.NeedsAttention(id)
	assert.Regexp(t, "Needs attention 1 .* no such shop", o.get("/").text())
	assert.Equal(t, []string{"suspend", "cease", "retry", "dismiss", "resend"}, o.get(path).buttons())
	o.post(path + "/dismiss")
	assert.Equal(t, []string{"MID1", "MID2"}, rig.Settles(id, models.Active).Plan.Outlets)
}

func TestAnEndedSubscriptionSaysWhyAndWhatGPMWasTold(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		rig := testrig.New(t, testrig.On(database), func(cfg *config.Config) { cfg.Lifecycle.SyncWait = 25 * time.Second })
		o, cancelled := signIn(rig), rig.Active("MID1")
		rig.Cease(cancelled)
		assert.Regexp(t, `GPM ordered the cease.* The order to cease is done \(200\)`, o.get("/subscriptions/"+cancelled).text())

		rig.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "no such shop"})
		rig.Order("MID2")
		refused := o.get("/subscriptions?q=MID2").subscriptions()
		require.Len(t, refused, 1)
		assert.Regexp(t, `never started, because the order was refused: no such shop.* is refused \(422\)`, o.get("/subscriptions/"+refused[0]).text())
		assert.Contains(t, o.get("/").text(), "1 start 1 cease")
	})
}
