package bridge_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestMain(m *testing.M) { testenv.Main(m) }

const someOrder = `{"market": "CZ", "business_id": "1", "company_key": "k", "offer_id": "o"}`

func patient(cfg *config.Config) { cfg.Lifecycle.SyncWait = 25 * time.Second }

func act(r *testrig.Rig, id, action string) int {
	return r.AsAdmin(http.MethodPost, "/v1/subscriptions/"+id+"/"+action, "").Status
}

func decide(r *testrig.Rig, operationID, action, body string) int {
	return r.AsAdmin(http.MethodPost, "/v1/operations/"+operationID+"/"+action, body).Status
}

func TestWholeLifeAnsweredAtOnceNeedsNoReport(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		r := testrig.New(t, testrig.On(database), patient)
		r.Backend.Answer(backend.Result{Attributes: map[string]string{"tenant": "koala"}}, nil)
		started := r.Order("A", "B")
		id := started.SubscriptionID
		assert.Equal(t, map[string]string{"tenant": "koala"}, started.Attributes)
		assert.Equal(t, []int{200, 200, 200, 200, 200, 422}, []int{
			started.Status, r.Update(id, "B", "C").Status, r.Update(id, "C", "B").Status, r.Cease(id).Status, r.Cease(id).Status, r.Update(id, "D").Status,
		})

		assert.Equal(t, []models.Kind{models.Activate, models.Modify, models.Cease}, r.Backend.Kinds(id))
		change := r.Backend.Events(id)[1]
		assert.Equal(t, [][]string{{"C"}, {"A"}}, [][]string{change.Added.Outlets, change.Removed.Outlets})
		assert.Zero(t, r.Settles(id, models.Ceased).Report.Number)
	})
}

func TestAllSevenStatesReachTheTrailAndEachSettledOneGPM(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		r := testrig.New(t, testrig.On(database))
		id := r.Active("A")
		r.Update(id, "B")
		r.Settles(id, models.Active)
		for _, step := range [][2]string{{"pause", "PAUSED"}, {"suspend", "SUSPENDED"}, {"resume", "ACTIVE"}, {"cease", "CEASED"}} {
			require.Equal(t, http.StatusAccepted, act(r, id, step[0]))
			r.Settles(id, models.Status(step[1]))
			require.Equal(t, http.StatusOK, act(r, id, step[0]), "nothing to do")
		}
		assert.Equal(t, http.StatusConflict, act(r, id, "resume"))
		assert.Equal(t, "[ACTIVE ACTIVE PAUSED SUSPENDED ACTIVE CEASED]", fmt.Sprint(r.Reported(id)))

		var trail []string
		for cursor := any(""); cursor != nil; {
			page := r.AsAdmin(http.MethodGet, fmt.Sprintf("/v1/subscriptions/%s/events?limit=4&cursor=%s", id, cursor), "").JSON
			for _, item := range page["items"].([]any) {
				if event := item.(map[string]any); event["to"] != nil {
					trail = append(trail, fmt.Sprint(event["actor"], ":", event["to"]))
				}
			}
			cursor = page["next"]
		}
		assert.Equal(t, "gpm:ACTIVATING backend:ACTIVE gpm:MODIFYING backend:ACTIVE backend:PAUSED backend:SUSPENDED backend:ACTIVE ops:CEASING backend:CEASED",
			strings.Join(trail, " "))
	})
}

func TestLaterIsAnswered201WithoutWaiting(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.SyncWait = time.Minute }) // Longer than the emulator waits.
	r.Backend.Answer(backend.Result{Later: true}, nil)
	started := r.Order()
	require.Equal(t, http.StatusCreated, started.Status)

	operation := r.Awaiting(started.SubscriptionID, models.Deferred)
	assert.Equal(t, []int{400, 200, 200, 409, 404}, []int{
		decide(r, operation, "complete", `{"attributes": 1}`), decide(r, operation, "complete", `{"attributes": {"seats": 5}}`),
		decide(r, operation, "complete", ""), decide(r, operation, "reject", ""), decide(r, "unknown", "complete", ""),
	})
	r.Settles(started.SubscriptionID, models.Active)
	seen, _ := r.GPM.Subscription(started.SubscriptionID)
	assert.Equal(t, map[string]string{"seats": "5"}, seen.Attributes)
}

func TestBackendSlowerThanAFirstTryIsCalledOnceAndStillAnswers200(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, patient)
	temporal := dialTemporal(t, r)
	r.Backend.AnswerBy(func(_ context.Context, event backend.Event) (backend.Result, error) {
		for !strings.Contains(historyText(t, temporal, event.Subscription.ID), `"next":"join"`) {
			time.Sleep(50 * time.Millisecond)
		}
		return backend.Result{}, nil
	})
	started := r.Order()
	assert.Equal(t, http.StatusOK, started.Status)
	assert.Len(t, r.Backend.Events(started.SubscriptionID), 1)
}

func TestOrderAtTheLimitsWorksFromEndToEnd(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		r := testrig.New(t, testrig.On(database), patient)
		long := strings.Repeat("ž", 256)
		body := func(prefix string) string {
			list := func(kind string) (entries []string) {
				for i := range 10_000 {
					entries = append(entries, fmt.Sprintf("%s%s%028d", prefix, kind, i))
				}
				return entries
			}
			text, err := json.Marshal(map[string]any{
				"market": "CZ", "business_id": long, "company_key": long, "offer_id": long,
				"capabilities": list("c"), "outlets": list("o"), "gateways": list("g"),
			})
			require.NoError(t, err)
			return string(text) + strings.Repeat(" ", 1<<20-len(text))
		}
		started := r.AsGPM(http.MethodPost, "/subscriptions", body("1"))
		require.Equal(t, http.StatusOK, started.Status, started.Text)
		id := started.JSON["subscription_id"].(string)
		require.Equal(t, http.StatusOK, r.AsGPM(http.MethodPut, "/subscriptions/"+id, body("2")).Status)

		assert.Len(t, r.Backend.Events(id)[1].Removed.Gateways, 10_000)
		assert.Len(t, r.AsAdmin(http.MethodGet, fmt.Sprintf("/v1/entitlements?mid=2g%028d", 9_999), "").JSON["items"], 1)
		assert.Less(t, len(historyText(t, dialTemporal(t, r), id)), 50_000, "the plan stays out of the history")

		tooLarge := r.AsGPM(http.MethodPost, "/subscriptions", body("3")+" ")
		assert.Equal(t, http.StatusBadRequest, tooLarge.Status)
		assert.Contains(t, tooLarge.JSON["reason"], "1 MiB")
	})
}

func TestEveryErrorIsJSONAndEchoesTheRequestID(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	stranger, err := r.GPM.Token(map[string]any{"azp": "another-partner"})
	require.NoError(t, err)
	public, admin, caller := r.Service.URL(), r.Service.AdminURL(), r.GPM.CallerToken()
	for _, test := range []struct {
		status                   int
		method, url, token, body string
	}{
		{400, "POST", public + "/subscriptions/", caller, "{}"},
		{401, "POST", public + "/subscriptions", "", someOrder},
		{401, "POST", public + "/subscriptions", testrig.AdminToken, someOrder},
		{403, "POST", public + "/subscriptions", stranger, someOrder},
		{404, "PUT", public + "/subscriptions/%00%ff", caller, someOrder},
		{404, "GET", public + "/v1/subscriptions", testrig.AdminToken, ""},
		{404, "GET", public + "/sso/login", "", ""},
		{405, "GET", public + "/subscriptions", caller, ""},
		{400, "GET", admin + "/v1/subscriptions?limit=0&status=gone", testrig.AdminToken, ""},
		{400, "GET", admin + "/v1/entitlements", testrig.AdminToken, ""},
		{401, "GET", admin + "/v1/subscriptions", caller, ""},
		{404, "GET", admin + "/v1/subscriptions/unknown/events", testrig.AdminToken, ""},
		{404, "GET", admin + "/v1/unknown", testrig.AdminToken, ""},
	} {
		reply := r.Send(test.method, test.url, test.token, test.body, "RequestID", "Ab-1")
		assert.Equal(t, test.status, reply.Status, test.url)
		assert.Equal(t, "Ab-1", reply.Header.Get("RequestID"), test.url)
		assert.NotEmpty(t, reply.JSON["reason"], test.url)
		assert.IsType(t, map[string]any{}, reply.JSON["details"], test.url)
	}
	assert.Empty(t, r.AsAdmin(http.MethodGet, "/v1/subscriptions", "").JSON["items"], "bad input stores nothing")
}

func TestGlobalRealmReachesASubscriptionThatIsStillReportedAtHome(t *testing.T) {
	t.Parallel()
	global, slovak := testrig.NewEmulator(t, emulator.Config{Location: "global"}), testrig.NewEmulator(t, emulator.Config{Location: "sk"})
	r := testrig.New(t, func(cfg *config.Config) {
		cfg.GPM.Locations[gpm.Global], cfg.GPM.Locations[gpm.SK] = testrig.LocationOf(global), testrig.LocationOf(slovak)
	})
	id := r.Active()
	url := r.Service.URL() + "/subscriptions/" + id
	assert.Equal(t, http.StatusNotFound, r.Send(http.MethodDelete, url, slovak.CallerToken(), "").Status)
	assert.Equal(t, http.StatusCreated, r.Send(http.MethodDelete, url, global.CallerToken(), "").Status)
	r.Settles(id, models.Ceased)
	assert.Zero(t, global.CallCount(emulator.Reports))
}

func TestOwnProvisionerThatPanicsIsTriedAgain(t *testing.T) {
	t.Parallel()
	r := testrig.Prepare(t, func(cfg *config.Config) { cfg.Backend = nil })
	r.Backend.AnswerBy(func(_ context.Context, event backend.Event) (backend.Result, error) {
		if len(r.Backend.Events(event.Subscription.ID)) == 1 {
			panic("not yet")
		}
		return backend.Result{}, nil
	})
	r.Start(bridge.Options{Provisioner: r.Backend})
	assert.Len(t, r.Backend.Events(r.Active()), 2)
}

func TestOrderHeldForApprovalReachesTheBackendOnlyAfterIt(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Offers = models.Catalogue{testrig.OfferID: {Approval: true}} })
	assert.Contains(t, r.AsGPM(http.MethodPost, "/subscriptions", someOrder).JSON["details"], "offer_id")
	id := r.Order().SubscriptionID
	operation := r.Awaiting(id, models.Held)
	assert.Equal(t, http.StatusConflict, decide(r, operation, "complete", ""))
	assert.Empty(t, r.Backend.Events(id))
	assert.Equal(t, http.StatusOK, decide(r, operation, "approve", ""))
	r.Settles(id, models.Active)
	assert.Equal(t, http.StatusConflict, act(r, id, "pause"), "the offer is not pausable")
}

// answering is the address of a server that gives every request one status.
func answering(t *testing.T, status int) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
	t.Cleanup(server.Close)
	return server.URL
}
