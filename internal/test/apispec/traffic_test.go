//go:build unix

package apispec

import (
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"slices"
	"testing"
	"time"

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

const heldOffer = "needs-approval"

// A watched rig has a spec's watcher on each connection.
type watched struct {
	*testrig.Rig
	publicURL, adminURL string
	client              *gpm.Client
}

func TestRealTrafficKeepsToTheFilesAndCoversEveryOperation(t *testing.T) {
	testenv.AvoidMidnight()
	partner, vendor, marketplace := load(t, "partner.yaml"), load(t, "vendor.yaml"), load(t, "gpm.yaml")
	w := watched{Rig: testrig.Prepare(t)}
	cfg, location := w.Config, testrig.LocationOf(w.GPM)
	cfg.Listen, cfg.Admin.Listen = testenv.FreeAddress(t), testenv.FreeAddress(t)
	w.publicURL = partner.watch(t, "http://"+cfg.Listen)
	w.adminURL = vendor.watch(t, "http://"+cfg.Admin.Listen)
	cfg.Backend.URL = vendor.watch(t, cfg.Backend.URL) + webhookPath
	inbox := testrig.NewInbox(t)
	inbox.URL = vendor.watch(t, inbox.URL) + noticePath
	inbox.Gets("turned_away")(cfg)
	location.APIURL = marketplace.watch(t, w.GPM.URL())
	cfg.GPM.Locations[gpm.CZ], cfg.Lifecycle.SyncWait = location, 20*time.Second
	cfg.Offers = models.Catalogue{testrig.OfferID: {Pausable: true}, heldOffer: {Approval: true}}
	cfg.PublicURL, cfg.SSO = "http://"+cfg.Listen, &config.SSO{
		AppURL: w.adminURL + "/healthz", Location: gpm.CZ, // Any page will do to end on.
		Keys: []config.SSOKey{{CAuth: emulator.DefaultCauth, Key: config.NewSecret(emulator.DefaultClaimsKey)}},
	}
	require.NoError(t, w.GPM.SetSignIn(emulator.SignInAt(cfg.PublicURL)))
	w.Start(bridge.Options{})
	defer w.Stop()
	w.GPM.SetPartnerURL(w.publicURL)
	w.client = must(gpm.NewClient(cfg.GPM.Client(gpm.CZ)))(t)

	w.health(t)
	w.wholeLife(t)
	w.decisions(t)
	w.mistakes(t)
	w.datesAndCorrections(t)
	w.merchants(t)
	w.sandbox(t)
	w.signIn(t)
	w.admin(202, "POST", "/v1/reconcile", "")
	w.admin(200, "GET", "/v1/reconcile", "")
	w.admin(200, "GET", "/v1/events?limit=1000", "")
	require.NotEmpty(t, w.admin(200, "GET", "/v1/turned-away", "").JSON["items"])
	require.NotEmpty(t, w.admin(200, "GET", "/v1/statement?month="+time.Now().UTC().Format("2006-01"), "").JSON["items"])
	require.NotEmpty(t, w.admin(200, "GET", "/v1/figures", "").JSON["items"])
	require.NotEmpty(t, w.admin(200, "GET", "/v1/calls?limit=1000", "").JSON["items"])
	require.NotEmpty(t, w.admin(200, "GET", "/v1/audit", "").JSON["items"])
	w.admin(200, "GET", "/v1/sessions", "")
	w.admin(200, "DELETE", "/v1/sessions?actor=nobody", "")
	testenv.Until(t, "a notice to be judged", func() bool { return !slices.Contains(vendor.untried(), "POST "+noticePath) })
	for _, file := range []*spec{partner, vendor, marketplace} {
		require.Empty(t, file.untried(), "operations of %q without traffic", file.doc.Info.Title)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		require.NoError(t, err)
		return value
	}
}

func first[T any](t *testing.T, list iter.Seq2[T, error]) (item T) {
	t.Helper()
	for item, err := range list {
		return must(item, err)(t)
	}
	t.Fatal("the list is empty")
	return item
}

func (w watched) admin(status int, method, path, body string) testrig.Reply {
	w.T.Helper()
	reply := w.Send(method, w.adminURL+path, testrig.AdminToken, body)
	require.Equal(w.T, status, reply.Status, reply.Text)
	return reply
}

func (w watched) health(t *testing.T) {
	for _, address := range []string{w.publicURL + "/healthz", w.publicURL + "/readyz", w.adminURL + "/healthz", w.adminURL + "/readyz"} {
		for _, method := range []string{"GET", "HEAD", "OPTIONS"} {
			require.Equal(t, http.StatusOK, w.Send(method, address, "", "").Status)
		}
	}
}

func (w watched) wholeLife(t *testing.T) {
	w.Backend.Answer(backend.Result{Attributes: map[string]string{"tenant": "42"}}, nil)
	id := w.Active("A")
	path := "/v1/subscriptions/" + id
	require.Equal(t, http.StatusOK, w.Update(id, "A", "B").Status)
	w.admin(200, "GET", "/v1/entitlements?mid=B", "")
	w.admin(202, "POST", path+"/pause", "")
	w.Settles(id, models.Paused)
	w.admin(202, "POST", path+"/suspend", `{"reason": "Unpaid"}`)
	w.Settles(id, models.Suspended)
	w.admin(200, "POST", path+"/suspend", "")
	w.admin(409, "POST", path+"/pause", "")
	w.admin(202, "POST", path+"/resume", "")
	w.Settles(id, models.Active)
	w.admin(202, "POST", path+"/attributes", `{"attributes": {"url": "https://new.example.com"}}`)
	w.admin(202, "POST", path+"/resend", "")
	w.admin(409, "POST", path+"/erase", "")
	w.Settles(id, models.Active)
	require.True(t, w.Cease(id).Accepted())
	w.Settles(id, models.Ceased)
	require.Equal(t, http.StatusUnprocessableEntity, w.Update(id, "C").Status)
	for _, page := range []string{path, path + "/events", path + "/events?limit=1", "/v1/subscriptions?status=CEASED", "/healthz", "/readyz", "/metrics"} {
		w.admin(200, "GET", page, "")
	}
	w.admin(200, "POST", path+"/erase", "")
}

func (w watched) decisions(t *testing.T) {
	w.Backend.Answer(backend.Result{Later: true}, nil)
	customer := w.GPM.CreateCustomer(emulator.NewCustomer{})
	id := must(w.GPM.Start(t.Context(), emulator.Order{CustomerKey: customer.Key, Plan: emulator.Plan{OfferID: heldOffer}}))(t).SubscriptionID
	path := "/v1/subscriptions/" + id
	w.admin(200, "POST", "/v1/operations/"+w.Awaiting(id, models.Held)+"/approve", "")
	w.admin(200, "POST", "/v1/operations/"+w.Awaiting(id, models.Deferred)+"/progress", `{"message": "Step 2 of 3"}`)
	w.admin(200, "GET", "/v1/operations/"+w.Awaiting(id, models.Deferred), "")
	w.admin(200, "POST", "/v1/operations/"+w.Awaiting(id, models.Deferred)+"/complete", `{"attributes": {"tenant": "43"}}`)
	w.Settles(id, models.Active)

	w.Update(id, "D")
	w.admin(200, "POST", "/v1/operations/"+w.Awaiting(id, models.Deferred)+"/reject", `{"reason": "No room", "details": {"outlets": "D"}}`)
	w.NeedsAttention(id)
	w.admin(200, "GET", "/v1/subscriptions?attention=true", "")
	w.admin(202, "POST", path+"/dismiss", "")
	w.Settles(id, models.Active)

	w.Backend.Answer(backend.Result{}, errors.New("down"))
	w.admin(202, "POST", path+"/cease", "")
	w.Until(id, "a failure", func(s *models.Subscription) bool { return s.Open[0].Failure != "" })
	w.admin(202, "POST", path+"/retry", "")
	w.admin(202, "POST", "/v1/retry?market=CZ", "")
	w.Backend.Answer(backend.Result{}, nil)
	w.Settles(id, models.Ceased)
}

func (w watched) mistakes(t *testing.T) {
	w.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "Sold out"})
	require.Equal(t, http.StatusUnprocessableEntity, w.Order("E").Status)
	w.Backend.Answer(backend.Result{}, nil)

	stranger := must(w.GPM.Token(map[string]any{"azp": "stranger"}))(t)
	for token, status := range map[string]int{w.GPM.CallerToken(): 400, "": 401, stranger: 403} {
		require.Equal(t, status, w.Send("POST", w.publicURL+"/subscriptions", token, "{}").Status)
	}
	require.Equal(t, http.StatusNotFound, w.Cease("unknown").Status)
	require.Equal(t, http.StatusUnauthorized, w.Send("GET", w.adminURL+"/v1/subscriptions", "", "").Status)
	w.admin(400, "GET", "/v1/subscriptions?limit=0", "")
	w.admin(404, "GET", "/v1/subscriptions/unknown", "")
	require.Error(t, w.client.ReportStatus(t.Context(), "unknown", "ACTIVE", nil))
	_, err := w.client.Company(t.Context(), "unknown")
	require.Error(t, err)
}

func (w watched) merchants(t *testing.T) {
	ctx, id := t.Context(), w.GPM.Customers()[0].BusinessID
	first(t, w.client.Companies(ctx))
	must(w.client.Company(ctx, id))(t)
	first(t, w.client.CompanySubscriptions(ctx, id))
	mid := first(t, w.client.MerchantLocations(ctx, id)).MID
	must(w.client.MerchantLocation(ctx, mid))(t)
	must(w.client.Terminal(ctx, first(t, w.client.Terminals(ctx, mid)).Number))(t)
}

func (w watched) sandbox(t *testing.T) {
	ctx, sandbox := t.Context(), must(w.client.Sandbox())(t)
	key := must(sandbox.CreateCustomer(ctx, nil, nil))(t).Key
	must(sandbox.Invite(ctx, key))(t)
	must(sandbox.AddOutlets(ctx, key, "F"))(t)
	must(sandbox.AddGateways(ctx, key, "G"))(t)
	must(sandbox.RemoveOutlets(ctx, key, "F"))(t)
	must(sandbox.RemoveGateways(ctx, key, "G"))(t)
	must(sandbox.Start(ctx, key, testrig.OfferID))(t)
	testenv.Until(t, "the sandbox to list it", func() bool { return len(must(sandbox.Subscriptions(ctx, key))(t)) == 1 })
}

// signIn logs in at the emulator as a browser would, as the user of a company with a subscription.
func (w watched) signIn(t *testing.T) {
	bought, _ := w.GPM.Subscription(w.Active("H"))
	must(w.GPM.CreateUser(emulator.User{Username: "clerk", CustomerKeys: []string{bought.CustomerKey}}))(t)
	browser := &http.Client{Jar: must(cookiejar.New(nil))(t)}
	login, err := browser.Get(w.Config.PublicURL + "/sso/login?flow=oidc")
	require.NoError(t, err)
	defer login.Body.Close()
	arrival, err := browser.PostForm(w.GPM.URL()+"/login", url.Values{"username": {"clerk"}, "next": {login.Request.URL.RequestURI()}})
	require.NoError(t, err)
	defer arrival.Body.Close()

	code := fmt.Sprintf(`{"code": %q}`, arrival.Request.URL.Query().Get("code"))
	require.Len(t, w.admin(200, "POST", "/v1/signins/redeem", code).JSON["subscriptions"], 1)
	w.admin(404, "POST", "/v1/signins/redeem", code)
}
