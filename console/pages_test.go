//go:build unix

package console_test

import (
	"encoding/csv"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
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

// idleRig has no Temporal, so its orders stay as they were accepted.
func idleRig(t *testing.T, changes ...func(*config.Config)) *testrig.Rig {
	rig := testrig.Prepare(t, append(changes, func(cfg *config.Config) { cfg.Temporal.Address = testenv.FreeAddress(t) })...)
	rig.Start(bridge.Options{Role: bridge.NoWorker})
	return rig
}

func startFor(rig *testrig.Rig, businessID, requestID string, outlets ...string) string {
	body := fmt.Sprintf(`{"market": "CZ", "business_id": %q, "company_key": "key", "offer_id": %q, "outlets": ["%s"]}`,
		businessID, testrig.OfferID, strings.Join(outlets, `","`))
	reply := rig.AsGPM(http.MethodPost, "/subscriptions", body, "RequestID", requestID)
	require.Equal(rig.T, http.StatusCreated, reply.Status, reply.Text)
	return reply.JSON["subscription_id"].(string)
}

func (p page) rows(t *testing.T) [][]string {
	rows, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(p.html, "\ufeff"))).ReadAll()
	require.NoError(t, err)
	return rows[1:]
}

func TestTheListFindsFiltersPagesAndExportsEverySubscription(t *testing.T) {
	rig := idleRig(t)
	o := signIn(rig)
	assert.Contains(t, o.get("/subscriptions").text(), "No subscriptions yet")
	var ids []string
	for i := range 205 {
		ids = append(ids, startFor(rig, fmt.Sprint("0", i), fmt.Sprint("request-", i), fmt.Sprint("MID", i)))
	}
	require.NoError(t, rig.GPM.AddFault(emulator.Fault{On: emulator.API, Effect: emulator.Fail, Status: http.StatusNotFound}))

	for _, text := range []string{strings.ToUpper(ids[7]), "07", " MID7 ", "request-7"} {
		assert.Equal(t, ids[7:8], o.get("/subscriptions?q="+url.QueryEscape(text)).subscriptions(), text)
	}
	for _, query := range []string{"q=%00%ff", "status=active", "only=attention", "only=waiting", "location=sk"} {
		assert.Contains(t, o.get("/subscriptions?"+query).text(), "Nothing matches", query)
		assert.Empty(t, o.get("/subscriptions.csv?"+query).rows(t), query)
	}
	for _, query := range []string{"?status=asleep", "?only=x", "?cursor=x", "/" + ids[0] + "?before=x", "/" + ids[0] + "/plan?from=-1"} {
		assert.Equal(t, http.StatusBadRequest, o.get("/subscriptions"+query).status, query)
	}

	var listed, exported []string
	for next := []string{"/subscriptions?status=activating&only=pending"}; len(next) > 0; {
		assert.Contains(t, next[0], "status=activating")
		p := o.get(next[0])
		listed, next = append(listed, p.subscriptions()...), p.next()
	}
	for _, row := range o.get("/subscriptions.csv").rows(t) {
		exported = append(exported, row[0])
	}
	assert.ElementsMatch(t, ids, listed)
	assert.Equal(t, listed, exported)
	assert.Regexp(t, "Activating 205 Active 0 .* 0 starts 0 ceases .* Under way See more", o.get("/").text())
}

func TestOtherPeoplesTextStaysText(t *testing.T) {
	const markup = `<b id="theirs">`
	rig := testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.AttentionAfter = time.Millisecond })
	o := signIn(rig)
	rig.Backend.Answer(backend.Result{Attributes: map[string]string{markup: markup}}, nil)
	id := order(rig, markup, testrig.OfferID, markup)
	rig.Settles(id, models.Active)
	rig.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: markup + ";=1+1"})
	rig.Update(id, "MID1")
	rig.Awaiting(id, models.Blocked)
	path := "/subscriptions/" + id
	for _, p := range []page{o.get("/"), o.get("/subscriptions?q=" + url.QueryEscape(markup)), o.get(path), o.get(path + "/plan"), o.post(path + "/attributes")} {
		assert.Contains(t, p.text(), markup, p.path)
		assert.NotContains(t, p.html, "<b id", p.path)
	}

	assert.Contains(t, o.get("/subscriptions.csv").html, ";'=1+1")
	for _, formula := range []string{"=1+1", "+1", "-1", "@SUM(A1)"} {
		id := startFor(rig, formula, formula, "MID1")
		assert.Equal(t, "'"+formula, o.get("/subscriptions.csv?q=" + id).rows(t)[0][4])
	}
}

func TestNamesComeFromGPMOnceAndPagesWorkWithoutThem(t *testing.T) {
	rig := idleRig(t, func(cfg *config.Config) { cfg.Temporal.UIURL = "http://127.0.0.1:9" })
	o, id := signIn(rig), order(rig, "Kavárna Na Rohu", testrig.OfferID, "MID1")
	path := "/subscriptions/" + id
	o.sees(path, "Kavárna Na Rohu Activating")
	testenv.Until(t, "the outlet's name", func() bool { return o.get(path + "/plan").all(`MID1</code> <bdi>(.*)</bdi>`)[0] != "" })
	o.sees("/subscriptions?q=rohu", "Kavárna Na Rohu") // The search's own calls for the names are over.
	calls := rig.GPM.CallCount(emulator.API)
	assert.Contains(t, o.get(path).html, "http://127.0.0.1:9/namespaces/default/workflows/subscription%2F"+id)
	assert.Equal(t, calls, rig.GPM.CallCount(emulator.API))

	require.NoError(t, rig.GPM.AddFault(emulator.Fault{On: emulator.API, Effect: emulator.Delay, Delay: 5 * time.Second}))
	unnamed := order(rig, "Bistro", testrig.OfferID, "MID2")
	assert.Contains(t, o.get("/subscriptions/"+unnamed).text(), "Company "+rig.Subscription(unnamed).BusinessID)
}

func TestAHugePlanAndALongTrailStayReadable(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		rig := idleRig(t, testrig.On(database))
		outlets := make([]string, 10_000)
		for i := range outlets {
			outlets[i] = fmt.Sprintf("MID%05d", i)
		}
		id := startFor(rig, "1", "request", outlets...)
		_, err := rig.Store.Update(t.Context(), id, func(l *models.Ledger) (err error) {
			for range 60 {
				err = errors.Join(err, l.Retry("ops"))
			}
			l.Balance()
			for try := range 3000 { // An earlier release wrote a line for each, if the cause kept changing.
				l.LastEvent++
				l.Events = append(l.Events, models.Event{
					SubscriptionID: id, Sequence: l.LastEvent, At: l.Now, Actor: models.ActorBackend, Type: models.EventFailed,
					Message: fmt.Sprintf("Try %d to activate failed: down", try+1),
				})
			}
			return err
		})
		require.NoError(t, err)

		o, path := signIn(rig), "/subscriptions/"+id
		latest := o.get(path)
		assert.Less(t, len(latest.html), 50_000)
		assert.Regexp(t, "See all 10,000 .* Try 3000 to activate failed: down .* 2,999 earlier tries", latest.text())
		oldest := o.get(latest.next()[0])
		assert.Equal(t, 60, strings.Count(latest.html+oldest.html, "Asked to try again now"))
		assert.Contains(t, oldest.text(), "Accepted: activate")
		assert.Empty(t, oldest.next())
		assert.Regexp(t, "Try 2999 .* Try 2950 ", o.get(latest.all(`href="([^"#]+)#trail">2,999`)[0]).text())

		assert.Contains(t, o.get(path+"/plan"+o.get(path + "/plan").next()[0]).text(), "201 to 400 of 10,000 Outlet MID00200")
		assert.Contains(t, o.get(path+"/plan?q=mid09999").text(), "1 to 1 of 1 Outlet MID09999")
		assert.Contains(t, o.get(path+"/plan?from=99999").text(), "Nothing in the plan matches")
	})
}
