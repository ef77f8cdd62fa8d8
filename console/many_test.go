//go:build unix

package console_test

import (
	"net/http"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestAnOperatorTicksRowsSeesAPreviewConfirmsAndCallsADateOff(t *testing.T) {
	rig := testrig.New(t)
	chosen, spared := rig.Active(), rig.Active()
	o := signIn(rig)
	slip := o.post("/many", "action", "cease", "list", chosen+"\nnobody", "step", "confirm")
	assert.Contains(t, slip.text(), "nobody matches no subscription")
	assert.Equal(t, http.StatusBadRequest, o.post("/subscriptions/"+chosen+"/cease", "at", "1 March").status)

	tab := openConsole(t, rig)
	tab.Go(rig.Service.AdminURL() + "/subscriptions")
	tab.Eval(`document.querySelector('.tick[value="` + chosen + `"]').click() ?? true`)
	tab.Follow("#many button")
	tab.Eval(`document.querySelector('[name=until]').value = '2199-01-01'`)
	tab.Follow("#preview-button")
	assert.Contains(t, tab.Text("#outcome"), "This would suspend 1 subscription, until 2199-01-01")
	assert.Equal(t, models.Active, rig.Subscription(chosen).Status)
	tab.Follow("#confirm")
	ends := rig.Settles(chosen, models.Suspended).Upcoming()
	require.Len(t, ends, 1)
	assert.Equal(t, models.Active, rig.Subscription(spared).Status)

	assert.Contains(t, o.get("/subscriptions/"+chosen).text(), "Resume on 1 Jan 2199")
	tab.Go(rig.Service.AdminURL() + "/scheduled")
	tab.Do(chromedp.Click("#cancel-" + ends[0].ID))
	tab.Follow(":popover-open [type=submit]")
	assert.Empty(t, rig.Subscription(chosen).Upcoming())
}
