//go:build unix

package console_test

import (
	"errors"
	"html"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestAViewerSeesNoValueAndNoButtonAndTheAppStaysOutside(t *testing.T) {
	t.Parallel()
	const value = "K-12345"
	rig := testrig.New(t, testrig.WithRoles, func(cfg *config.Config) { cfg.Lifecycle.AttentionAfter = time.Millisecond })
	rig.Backend.Answer(backend.Result{Attributes: map[string]string{"licence": value}}, nil)
	id := rig.Active("MID1")
	rig.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: value + " has no room"})
	rig.Update(id, "MID2")
	blocked := rig.Awaiting(id, models.Blocked)
	path, viewer := "/subscriptions/"+id, newOperator(rig)
	viewer.formToken = viewer.post("/login", "token", testrig.ViewerToken).all(`name="csrf" value="(\w+)"`)[0]

	for _, address := range []string{"/", "/subscriptions", "/subscriptions.csv", path} {
		assert.Contains(t, viewer.get(address).html, "[redacted] has no room", address)
		assert.NotContains(t, viewer.get(address).html, value, address)
	}
	for _, address := range []string{"/v1/subscriptions", "/v1" + path, "/v1" + path + "/events", "/v1/events", "/v1/entitlements?mid=MID1", "/v1/operations/" + blocked} {
		assert.Contains(t, rig.AsAdmin(http.MethodGet, address, "").Text, value, address)
		seen := rig.Send(http.MethodGet, rig.Service.AdminURL()+address, testrig.ViewerToken, "").Text
		assert.Contains(t, seen, "[redacted]", address)
		assert.NotContains(t, seen, value, address)
	}
	assert.Equal(t, []string{"Sign out"}, viewer.get(path).all(`<button[^>]*>([^<]*)`))
	assert.NotEmpty(t, signIn(rig).get(path).buttons())
	for _, action := range []string{"attributes", "retry", "dismiss", "approve", "complete", "reject", "suspend", "pause", "resume", "cease"} {
		refused := viewer.post(path + "/" + action)
		assert.Equal(t, http.StatusForbidden, refused.status, action)
		assert.Contains(t, refused.text(), "the role viewer may not do this")
	}
	assert.Equal(t, http.StatusForbidden, viewer.post("/retry").status)

	app := newOperator(rig)
	assert.Contains(t, app.post("/login", "token", testrig.AppToken).text(), "which is for programs")
	assert.False(t, app.signedIn())
}

func TestSupportFindsByNameWhatChangedAndWhatWasTurnedAway(t *testing.T) {
	t.Parallel()
	rig := testrig.New(t, withOffers)
	o, id := signIn(rig), order(rig, "Bistro Zelená", testrig.OfferID, "MID1", "MID2")
	rig.Settles(id, models.Active)
	rig.Backend.Answer(backend.Result{}, errors.New("down"))
	rig.Update(id, "MID2", "MID3")
	order(rig, "Kavárna <b>Zelený Dům", "not-sold", "MID4")

	o.sees("/subscriptions?q=zelen", "Kavárna <b>Zelený Dům Start answered 400")
	found := o.sees("/subscriptions?q=zelen", "Bistro Zelená")
	assert.Equal(t, []string{id}, found.subscriptions())
	assert.Contains(t, found.text(), "add it under offers")
	assert.Regexp(t, "Adds 1 outlet: MID3 Removes 1 outlet: MID1 .* Adds 2 outlets: MID1 MID2", o.get("/subscriptions/"+id).text())
	assert.Contains(t, o.get("/turned-away").text(), `"not-sold" is not an offer`)
	assert.Contains(t, o.get("/turned-away?q=bistro").text(), "Nothing matches")
	assert.Equal(t, "Bistro Zelená", o.get("/subscriptions.csv").rows(t)[0][15])
}

func TestFinanceReadsAndDownloadsAMonth(t *testing.T) {
	t.Parallel()
	testenv.AvoidMidnight()
	rig := testrig.New(t, withOffers)
	o, id := signIn(rig), order(rig, "=Bistro", testrig.OfferID, "MID1", "MID2")
	month := rig.Settles(id, models.Active).Report.ToldAt.Format("2006-01")

	page := o.sees("/statement?month="+month, "=Bistro")
	assert.Contains(t, page.text(), "Loyalty Pro 1 subscription 1 0 0 2 0")
	download := o.get(page.all(`id="download" href="([^"]+)"`)[0])
	assert.Contains(t, download.header.Get("Content-Disposition"), "statement-"+month+".csv")
	require.Len(t, download.rows(t), 1)
	assert.Equal(t, []string{"'=Bistro", testrig.OfferID, "Loyalty Pro"}, download.rows(t)[0][4:7])

	assert.Contains(t, o.get("/statement"+page.all(`id="earlier" href="([^"]+)"`)[0]).text(), "Nothing to count")
	assert.Equal(t, http.StatusBadRequest, o.get("/statement?month=2026-13").status)
	assert.Contains(t, o.get("/statement?time_zone=Europe/Prague").text(), "time zone Europe/Prague")

	figures := o.get("/figures")
	assert.Contains(t, figures.text(), "Loyalty Pro 1 0 0 1")
	for _, offering := range []string{"/statement", "/figures", "/subscriptions"} {
		page := o.get(offering)
		assert.Contains(t, o.get(html.UnescapeString(page.all(`id="semicolons" href="([^"]+)"`)[0])).html, ";Loyalty Pro;")
		book, err := excelize.OpenReader(strings.NewReader(o.get(html.UnescapeString(page.all(`id="workbook" href="([^"]+)"`)[0])).html))
		require.NoError(t, err)
		rows, err := book.GetRows(book.GetSheetName(0))
		require.NoError(t, err)
		assert.Contains(t, rows[1], "Loyalty Pro")
	}
	for _, private := range []string{"/statement", "/statement.csv?month=" + month, "/figures", "/figures.xlsx", "/turned-away"} {
		login := newOperator(rig).get(private)
		assert.Equal(t, "/login?next="+url.QueryEscape(private), login.path)
		assert.Equal(t, []string{private}, login.all(`name="next" value="([^"]+)"`))
	}
}
