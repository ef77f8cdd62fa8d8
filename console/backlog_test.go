//go:build unix

package console_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestOverviewShowsAnOutageAndOneButtonRetriesItAll(t *testing.T) {
	rig := testrig.New(t, func(cfg *config.Config) {
		cfg.Lifecycle.RetryInitial, cfg.Lifecycle.RetryMax, cfg.Lifecycle.ProbeEvery = time.Hour, time.Hour, time.Hour
	})
	rig.Backend.Answer(backend.Result{}, errors.New("down"))
	var ids []string
	for i := range 6 {
		ids = append(ids, order(rig, fmt.Sprint("Shop ", i), testrig.OfferID))
	}
	signIn(rig).sees("/", "6 subscriptions wait")
	tab := openConsole(t, rig)
	assert.Contains(t, tab.Text("#outages"), "the backend answered 500")
	tab.Screenshot("outage")

	rig.Backend.Answer(backend.Result{Later: true}, nil)
	tab.Click("#retry-all")
	tab.Follow("#ask-retry-all [type=submit]")
	assert.Contains(t, tab.Text("[role=status]"), "Asked to try again")
	for _, id := range ids {
		rig.Awaiting(id, models.Deferred)
	}
	rig.AsAdmin(http.MethodPost, "/v1/operations/"+rig.Awaiting(ids[0], models.Deferred)+"/progress", `{"message": "<b>Step 2</b> of 3"}`)
	tab.Go(rig.Service.AdminURL() + "/subscriptions/" + ids[0])
	assert.Equal(t, "Progress: <b>Step 2</b> of 3", tab.Text("#progress"))
	tab.Screenshot("progress")
}
