//go:build unix

package bridge_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

// oldestFirst reads one of the logs.
func oldestFirst[Item any](rig *testrig.Rig, token, path string) []Item {
	reply := rig.Send(http.MethodGet, rig.Service.AdminURL()+path, token, "")
	var page struct{ Items []Item }
	require.Equal(rig.T, http.StatusOK, reply.Status, reply.Text)
	require.NoError(rig.T, json.Unmarshal([]byte(reply.Text), &page))
	slices.Reverse(page.Items)
	return page.Items
}

func callsOf(rig *testrig.Rig, query string) []calls.Call {
	return oldestFirst[calls.Call](rig, testrig.AdminToken, "/v1/calls?"+query)
}

func inShort(made []calls.Call) (lines []string) {
	for _, call := range made {
		lines = append(lines, fmt.Sprint(call.Kind, " ", call.Subject, " ", call.Status))
	}
	return lines
}

func TestTheLogHasEachCallAsItWasMadeAndNoSecret(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		var tries atomic.Int32
		var sent, signature atomic.Value
		echo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			if sent.Store(string(body)); tries.Add(1) > 1 {
				fmt.Fprint(w, `{"attributes": {"licence": "first-licence"}}`)
				return
			}
			signature.Store(r.Header.Get("Webhook-Signature")[3:])
			http.Error(w, fmt.Sprint("disk full ", r.URL, r.Header, testrig.WebhookSecret), http.StatusInternalServerError)
		}))
		defer echo.Close()
		rig := testrig.New(t, testrig.On(database), testrig.WithRoles, func(cfg *config.Config) {
			cfg.Backend.URL = strings.Replace(echo.URL, "//", "//user:secret-password@", 1) + "/hook?key=secret-query"
			cfg.Backend.Headers = map[string]config.Secret{"X-Key": config.NewSecret("secret-header")}
		})
		id := rig.Active("MID1")
		rig.AsAdmin(http.MethodPost, "/v1/subscriptions/"+id+"/attributes", `{"attributes": {"licence": "second-licence"}}`)
		rig.Settles(id, models.Active)

		start := callsOf(rig, "kind=order&subscription_id="+strings.ToUpper(id))[0]
		made := callsOf(rig, "operation_id="+start.OperationID)
		made = slices.DeleteFunc(made, func(call calls.Call) bool { return call.Status == http.StatusNotFound }) // A report may overtake its 201.
		require.Equal(t, []string{"order activate 201", "backend activate 500", "backend activate 200", "report ACTIVE 200"}, inShort(made))
		assert.Contains(t, made[0].Request, "MID1")
		assert.Contains(t, made[0].Response, id)
		assert.Contains(t, made[1].Response, "disk full")
		assert.Contains(t, made[1].Error, "disk full")
		assert.Equal(t, []any{sent.Load(), echo.URL + "/hook", testrig.OfferID}, []any{made[2].Request, made[2].URL, made[2].OfferID})
		assert.JSONEq(t, `{"status": "ACTIVE", "attributes": {"licence": "first-licence"}}`, made[3].Request)
		assert.Equal(t, []string{"backend activate 500"}, inShort(callsOf(rig, "kind=backend&failed=true")))
		assert.Equal(t, []string{"backend activate 500"}, inShort(callsOf(rig, url.Values{
			"since": {made[1].At.Format("2006-01-02T15:04:05.999999Z")}, "until": {made[2].At.Format("2006-01-02T15:04:05.999999Z")},
		}.Encode())))

		all := rig.AsAdmin(http.MethodGet, "/v1/calls", "").Text
		for _, secret := range []string{"secret-", testrig.WebhookSecret[6:], signature.Load().(string), "dXNlcjpzZWNyZXQtcGFzc3dvcmQ", "eyJ"} {
			assert.NotContains(t, all, secret)
		}
		assert.NotRegexp(t, "licence|disk full|MID1", rig.Send(http.MethodGet, rig.Service.AdminURL()+"/v1/calls", testrig.SupportToken, "").Text)
		for _, bad := range []string{"since=yesterday", "failed=maybe", "kind=mail", "cursor=1", "since=2026-02-02&until=2026-01-01"} {
			assert.Equal(t, http.StatusBadRequest, rig.AsAdmin(http.MethodGet, "/v1/calls?"+bad, "").Status, bad)
		}

		operation := func() (event string, rebuilt any) {
			reply := rig.AsAdmin(http.MethodGet, "/v1/operations/"+start.OperationID, "")
			text, _ := json.Marshal(reply.JSON["event"])
			return string(text), reply.JSON["event_rebuilt"]
		}
		event, rebuilt := operation()
		assert.JSONEq(t, made[2].Request, event)
		assert.Equal(t, false, rebuilt)

		off := *rig.Config
		off.Lifecycle.KeepCalls = 0
		require.NoError(t, rig.Service.Reload(func() (*config.Config, error) { return &off, nil }))
		rig.Active("MID2")
		testenv.Until(t, "the calls to be dropped", func() bool { return len(callsOf(rig, "")) == 0 })
		event, rebuilt = operation()
		assert.Contains(t, event, "second-licence")
		assert.Equal(t, true, rebuilt)
	})
}

func TestOnlyGPMsOrdersAreLoggedAndTheLogNeverFailsOne(t *testing.T) {
	onEachEngineWithoutWorker(t, func(t *testing.T, rig *testrig.Rig) {
		rename := func(from, to string) {
			require.NoError(t, rig.Store.Tables().Write(t.Context(), func(tx *gorm.DB) error { return tx.Exec("ALTER TABLE " + from + " RENAME TO " + to).Error }))
		}
		rename("calls", "away")
		rig.Send(http.MethodPost, rig.Service.URL()+"/subscriptions", "a stranger's", "{}")
		rig.Send(http.MethodPost, rig.Service.URL()+"/sso/discovery", "", "code=1")
		id := rig.Order("MID1").SubscriptionID
		rig.Cease(id)
		rig.AsGPM(http.MethodPost, "/subscriptions", "\x00\xff not JSON")
		rig.AsGPM(http.MethodDelete, "/subscriptions/un%00known%ff", "")
		testenv.Until(t, "a failed write", func() bool { return strings.Contains(rig.Log(), "job=call_log") })

		rename("away", "calls")
		made := callsOf(rig, "")
		require.Equal(t, []string{"order activate 201", "order cease 201", "order activate 400", "order cease 404"}, inShort(made))
		assert.Equal(t, []string{id, testrig.OfferID, ""}, []string{made[1].SubscriptionID, made[1].OfferID, made[3].SubscriptionID})
		assert.Contains(t, made[2].Request, "not JSON")
	})
}

func TestAProgramsOwnProvisionerAndAVendorsWorkflowAreLoggedToo(t *testing.T) {
	t.Parallel()
	rig := testrig.Prepare(t)
	rig.Start(bridge.Options{Provisioner: backend.ProvisionerFunc(func(_ context.Context, event backend.Event) (backend.Result, error) {
		event.Subscription.Outlets[0] = "changed"
		return backend.Result{Attributes: map[string]string{"tenant": "41"}}, nil
	})})
	made := callsOf(rig, "kind=backend&subscription_id="+rig.Active("MID1"))
	require.Len(t, made, 1)
	assert.NotContains(t, made[0].Request, "changed")
	assert.JSONEq(t, `{"outcome": "done", "attributes": {"tenant": "41"}}`, made[0].Response)

	v := newVendorFlow(t)
	id := v.Order("MID1").SubscriptionID
	testenv.Until(t, "the start", func() bool { return len(callsOf(v.Rig, "kind=backend")) > 0 })
	v.work().Settles(id, models.Active)
	made = callsOf(v.Rig, "kind=backend")
	require.Equal(t, []string{"backend workflow start 0", "backend workflow end 0"}, inShort(made))
	assert.Contains(t, made[0].Request, "MID1")
	assert.Contains(t, made[1].Response, `"outcome":"done"`)
}

func TestAViewerCannotReadAReplacedAttributeThatARefusalQuoted(t *testing.T) {
	t.Parallel()
	rig := testrig.New(t, testrig.WithRoles)
	rig.Backend.Answer(backend.Result{Attributes: map[string]string{"licence": "old-key"}}, nil)
	id := rig.Active("MID1")
	rig.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "the licence old-key covers one outlet"})
	rig.Update(id, "MID1", "MID2")
	operation := rig.Awaiting(id, models.Blocked)
	rig.AsAdmin(http.MethodPost, "/v1/subscriptions/"+id+"/attributes", `{"attributes": {"licence": "new-key"}}`)

	for _, path := range []string{"/v1/subscriptions/" + id, "/v1/subscriptions", "/v1/subscriptions/" + id + "/events", "/v1/events", "/v1/operations/" + operation, "/v1/calls"} {
		assert.Contains(t, rig.AsAdmin(http.MethodGet, path, "").Text, "old-key", path)
		assert.NotContains(t, rig.Send(http.MethodGet, rig.Service.AdminURL()+path, testrig.ViewerToken, "").Text, "-key", path)
	}
}

func TestTheAuditLogHasWhatTokensDidAndSawButNoRoutineAndNoFlood(t *testing.T) {
	onEachEngineWithoutWorker(t, func(t *testing.T, rig *testrig.Rig) {
		reloaded := *rig.Config
		reloaded.Admin.Tokens = map[string]config.Secret{testrig.AdminName: config.NewSecret(testrig.AdminToken)}
		testrig.WithRoles(&reloaded)
		require.NoError(t, rig.Service.Reload(func() (*config.Config, error) { return &reloaded, nil }))
		id, call := rig.Order("MID1").SubscriptionID, func(token, method, path, body string) { rig.Send(method, rig.Service.AdminURL()+path, token, body) }
		call(testrig.AppToken, http.MethodPost, "/v1/subscriptions/"+id+"/attributes", `{"attributes": {"licence": "a-secret"}}`)
		for range 3 {
			for _, token := range []string{testrig.AppToken, testrig.ViewerToken, testrig.AdminToken} {
				call(token, http.MethodGet, "/v1/subscriptions/"+id, "")
				call(token, http.MethodGet, "/v1/entitlements?mid=MID1", "")
			}
		}
		call(testrig.ViewerToken, http.MethodGet, "/v1/subscriptions?status=ACTIVE&search=Private+Ltd", "")
		call(testrig.ViewerToken, http.MethodGet, "/v1/statement?month=2026-01", "")
		call(testrig.ViewerToken, http.MethodPost, "/v1/retry", "")
		call(testrig.SupportToken, http.MethodPost, "/v1/retry", "")
		for range 40 {
			call("a-guess", http.MethodGet, "/v1/subscriptions", "")
		}
		rig.Stop()
		rig.Start(bridge.Options{Role: bridge.NoWorker})

		var lines []string
		for _, e := range oldestFirst[audit.Entry](rig, testrig.AdminToken, "/v1/audit")[1:] {
			lines = append(lines, strings.Join(strings.Fields(fmt.Sprint(e.Actor, " ", e.Action, " ", e.SubscriptionID, " ", e.Detail)), " "))
		}
		assert.Equal(t, slices.Concat(
			[]string{
				"finance view_subscription " + id, "ops reveal_attributes " + id + " GET /v1/subscriptions/:id",
				"finance list_subscriptions search=… status=ACTIVE", "finance statement month=2026-01", "desk retry_all",
			},
			slices.Repeat([]string{"(unknown) sign_in_failed the token is not one of admin.tokens"}, 5),
			[]string{"(unknown) sign_in_failed 35 failures since the last entry; the last of them: the token is not one of admin.tokens"},
		), lines)
		assert.Len(t, oldestFirst[audit.Entry](rig, testrig.AdminToken, "/v1/audit?action=reload&actor=gpmbridge&since=2020-01-01"), 1)
	})
}
