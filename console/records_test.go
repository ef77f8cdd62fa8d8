//go:build unix

package console_test

import (
	"context"
	"errors"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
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

func TestAnOperatorFindsWhatWasSentAtAMinuteAndSendsItAgainWithCurl(t *testing.T) {
	t.Parallel()
	rig := testrig.New(t, func(cfg *config.Config) {
		cfg.TimeZone, cfg.Backend.Headers = "Europe/Prague", map[string]config.Secret{"X-Api-Key": config.NewSecret("a-gateway's-key")}
	})
	var tries atomic.Int32
	rig.Backend.AnswerBy(func(context.Context, backend.Event) (backend.Result, error) {
		if tries.Add(1) == 1 {
			return backend.Result{}, errors.New("no room for tenants")
		}
		return backend.Result{Attributes: map[string]string{"licence_key": "K-123"}}, nil
	})
	const awkward = "it's $(echo) `a` \\ <b>MID</b>"
	id := order(rig, "Pekárna U Mostu", testrig.OfferID, awkward)
	rig.Settles(id, models.Active)
	failed := rig.AsAdmin(http.MethodGet, "/v1/calls?failed=true&kind=backend", "").JSON["items"].([]any)[0].(map[string]any)
	at, err := time.Parse(time.RFC3339, failed["at"].(string))
	require.NoError(t, err)

	tab := openConsole(t, rig)
	tab.Follow(`nav [href="/calls"]`)
	tab.Screenshot("calls")
	for _, name := range []string{"since", "until"} {
		tab.Eval(`document.querySelector("[name=` + name + `]").value = "` + at.In(rig.Config.Zone()).Format("2006-01-02T15:04") + `"`)
	}
	tab.Eval(`document.querySelector("[name=kind]").value = "backend"`)
	tab.Follow("[role=search] button")
	tab.Screenshot("calls-at-a-minute")
	tab.Follow(".log tr:last-child .whole-row")
	assert.Contains(t, tab.Text("#request"), `"type": "subscription.activate"`)
	assert.Contains(t, tab.Text("#response"), "500")
	tab.Screenshot("call")

	command := tab.Text("#curl pre")
	assert.NotRegexp(t, "gateway's|"+testrig.WebhookSecret[6:20], command)
	if _, err := exec.LookPath("curl"); err != nil {
		testenv.Lacks(t, "curl")
	}
	shell := exec.CommandContext(t.Context(), "sh", "-ec", command)
	shell.Env = append(os.Environ(), "WEBHOOK_SECRET="+testrig.WebhookSecret, "HEADER_X_API_KEY=key", "NO_PROXY=*")
	output, err := shell.CombinedOutput()
	require.NoError(t, err, string(output))
	assert.Contains(t, string(output), "K-123")
	events := rig.Backend.Events(id)
	assert.Equal(t, events[0], events[2])

	tab.Go(rig.Service.AdminURL() + "/subscriptions/" + id)
	tab.Screenshot("trail-with-calls")
	tab.Follow(".trail .bad:nth-last-child(2) .calls-link")
	assert.Regexp(t, `(?s)To GPM: active.*To the backend: activate.*500.*From GPM: activate`, tab.Text(".log"))
	tab.Follow(`nav [href="/audit"]`)
	assert.Regexp(t, `(?s)View subscription.*Reveal attributes\s+the bodies of a call.*Sign in`, tab.Text(".log"))
	tab.Screenshot("audit")
}

func TestAnOperatorEndsASessionOnEveryReplicaAndSeesWhatItsPersonDid(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		rig := idleRig(t, testrig.On(database), testrig.WithRoles)
		replica := *rig.Config
		other := &testrig.Rig{T: t, GPM: testrig.NewEmulator(t, emulator.Config{}), Config: &replica}
		other.Start(bridge.Options{Role: bridge.NoWorker})
		defer other.Stop()
		id, leaver, boss := startFor(rig, "1", "r", "MID1"), newOperator(rig), signIn(other)
		leaver.post("/login", "token", "a-wrong-token")
		leaver.post("/login", "token", testrig.SupportToken)
		for _, path := range []string{"/subscriptions/" + id, "/subscriptions.csv?q=Private", "/statement.xlsx"} {
			require.Equal(t, http.StatusOK, leaver.get(path).status, path)
		}
		for _, path := range []string{"/audit", "/sessions"} {
			assert.Equal(t, http.StatusForbidden, leaver.get(path).status, path)
		}
		call := leaver.get(leaver.sees("/calls", "From GPM").all(`href="(/calls/\w+)"`)[0]).text()
		assert.Contains(t, call, "is not shown")
		assert.NotContains(t, call, "MID1")

		assert.Regexp(t, "ops token login.*this is you.*desk token login|desk token login.*this is you", boss.get("/sessions").text())
		assert.NotContains(t, boss.post("/sessions/end", "actor", "Desk").text(), "desk token login")
		assert.False(t, leaver.signedIn())
		assert.True(t, boss.signedIn())
		assert.Equal(t, http.StatusBadRequest, rig.AsAdmin(http.MethodDelete, "/v1/sessions", "").Status)

		log := boss.sees("/audit", "Sign in failed").text()
		assert.Regexp(t, `End sessions 1 of Desk.*Statement statement.xlsx.*Export subscriptions.csv q=….*View subscription.*Sign in.*\(unknown\).*Sign in failed`, log)
		assert.False(t, strings.Contains(log, "Private") || strings.Contains(log, "a-wrong-token"))
	})
}

func TestCallsAreFoundByProductAndATeamSeesOnlyItsOwn(t *testing.T) {
	t.Parallel()
	rig := idleRig(t, testrig.WithRoles, func(cfg *config.Config) {
		cfg.Products, cfg.Admin.Products = map[string]config.Product{"loyalty": {}}, map[string][]string{"desk": {"loyalty"}}
		cfg.Offers = models.Catalogue{testrig.OfferID: {}, approvalOffer: {Product: "loyalty"}}
	})
	order(rig, "Stamps", approvalOffer, "MID1")
	order(rig, "Invoices", testrig.OfferID, "MID2")
	o, team := signIn(rig), newOperator(rig)
	team.post("/login", "token", testrig.SupportToken)
	links := func(p page) []string { return p.all(`href="(/calls/\w+)"`) }
	testenv.Until(t, "both orders", func() bool { return len(links(o.get("/calls"))) == 2 })
	all := links(o.get("/calls"))
	assert.Equal(t, []string{"product"}, o.get("/calls").all(`<select name="(product)"`))
	assert.Equal(t, all[1:], links(o.get("/calls?product=loyalty")))
	assert.Equal(t, all[1:], links(team.get("/calls")))
	assert.Equal(t, http.StatusNotFound, team.get(all[0]).status)
}

func TestTheSearchFindsWhatTheListShowsAndDeniesNothingWhileNamesAreMissing(t *testing.T) {
	t.Parallel()
	rig := idleRig(t)
	// Another replica has the turn to fetch names, and never uses it.
	testenv.Until(t, "the turn", func() bool {
		ours, err := rig.Store.Put(t.Context(), "companies/turn", nil, time.Now().Add(time.Hour))
		return err == nil && ours
	})
	id, o := order(rig, "Bäckerei Müller", testrig.OfferID, "MID1"), signIn(rig)
	unnamed := o.get("/subscriptions?q=Nobody").text()
	assert.Contains(t, unnamed, "have not come from GPM yet")
	assert.NotContains(t, unnamed, "never arrived")

	o.sees("/subscriptions", "Bäckerei Müller")
	assert.Equal(t, []string{id}, o.get("/subscriptions?q=Mueller").subscriptions())

	_, _, err := rig.Store.Take(t.Context(), "companies/turn")
	require.NoError(t, err)
	o.sees("/subscriptions?q=Nobody", "never arrived")
}
