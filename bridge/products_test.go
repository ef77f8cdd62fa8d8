//go:build unix

package bridge_test

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/http/cookiejar"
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
	"github.com/gpmbridge/gpmbridge/entitlements"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// An id that would end a quoted text, or be taken for a parameter.
	loyaltyOffer = "loyalty's ?1 @now $1 <ž>"
	loyaltyPlus  = "loyalty-plus"
	loyaltyToken = "a-token-for-the-loyalty-team-0123456789"
)

// A twoProducts rig sells loyalty through a backend of its own, and the rig's usual offer through the top-level one.
type twoProducts struct {
	*testrig.Rig
	loyalty *testrig.Backend
}

func newTwoProducts(t *testing.T, changes ...func(*config.Config)) twoProducts {
	r := twoProducts{loyalty: &testrig.Backend{}}
	r.Rig = testrig.Prepare(t, append([]func(*config.Config){func(cfg *config.Config) {
		cfg.Products = map[string]config.Product{"loyalty": {}}
		cfg.Offers = models.Catalogue{testrig.OfferID: {Name: "Invoices"}, loyaltyOffer: {Name: "Stamps", Product: "loyalty"}, loyaltyPlus: {Product: "loyalty"}}
		cfg.Admin.Tokens["loyalty"], cfg.Admin.Products = config.NewSecret(loyaltyToken), map[string][]string{"loyalty": {"loyalty"}}
		cfg.Lifecycle.ProbeEvery = 50 * time.Millisecond
	}}, changes...)...)
	r.Start(bridge.Options{Provisioners: map[string]backend.Provisioner{"loyalty": r.loyalty}})
	return r
}

func (r twoProducts) buy(offerID string) string {
	customer := r.GPM.CreateCustomer(emulator.NewCustomer{})
	answer, err := r.GPM.Start(r.T.Context(), emulator.Order{CustomerKey: customer.Key, Plan: emulator.Plan{OfferID: offerID}})
	require.NoError(r.T, err)
	return answer.SubscriptionID
}

func (r twoProducts) asTeam(method, path string) testrig.Reply {
	return r.Send(method, r.Service.AdminURL()+path, loyaltyToken, "")
}

func (r twoProducts) reloadOffers(change func(models.Catalogue)) {
	next := *r.Config
	next.Offers = maps.Clone(next.Offers)
	change(next.Offers)
	require.NoError(r.T, r.Service.Reload(func() (*config.Config, error) { return &next, nil }))
}

func TestALimitedCallerFindsNoTraceOfAnotherProduct(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		r := newTwoProducts(t, testrig.On(database))
		own, other := r.Settles(r.buy(loyaltyOffer), models.Active), r.Settles(r.buy(testrig.OfferID), models.Active)
		assert.Equal(t, "loyalty", r.loyalty.Events(own.ID)[0].Subscription.Product)
		assert.Empty(t, r.Backend.Events(own.ID))
		r.Backend.Answer(backend.Result{}, errors.New("down"))
		act(r.Rig, other.ID, "suspend")
		operation := r.Until(other.ID, "a failure", (*models.Subscription).Failing).Open[0].ID
		assert.Equal(t, http.StatusUnprocessableEntity, r.AsGPM(http.MethodPut, "/subscriptions/"+other.ID, `{"offer_id":"loyalty-plus"}`).Status)
		testenv.Until(t, "the order to be listed", func() bool { return strings.Contains(r.AsAdmin(http.MethodGet, "/v1/turned-away", "").Text, other.ID) })

		jar, err := cookiejar.New(nil)
		require.NoError(t, err)
		signedIn, err := (&http.Client{Jar: jar}).PostForm(r.Service.AdminURL()+"/login", url.Values{"token": {loyaltyToken}})
		require.NoError(t, err)
		require.NoError(t, signedIn.Body.Close())
		cookie := jar.Cookies(signedIn.Request.URL)[0].String()

		month := time.Now().UTC().Format("2006-01")
		for path, showsOwn := range map[string]bool{
			"/v1/subscriptions": true, "/v1/calls": true, "/calls": false, "/v1/events": true, "/v1/entitlements/changes": true, "/v1/statement?month=" + month: true,
			"/v1/subscriptions?offer_id=stamps": true, "/subscriptions": true, "/subscriptions.csv": true, "/statement": true, "/statement.csv": true,
			"/v1/figures": false, "/v1/turned-away": false, "/v1/subscriptions?product=none": false, "/v1/subscriptions?search=" + operation: false,
			"/v1/entitlements?all=true&business_id=" + other.BusinessID: false, "/": false, "/figures": false, "/turned-away": false,
		} {
			got := r.Send(http.MethodGet, r.Service.AdminURL()+path, loyaltyToken, "", "Cookie", cookie)
			require.Equal(t, http.StatusOK, got.Status, "%s: %s", path, got.Text)
			for _, trace := range []string{other.ID, other.BusinessID, testrig.OfferID, "Invoices"} {
				assert.NotContains(t, got.Text, trace, path)
			}
			assert.Equal(t, showsOwn, strings.Contains(got.Text, own.ID), path)
		}
		assert.Regexp(t, `Active</span><b>1<`, r.Send(http.MethodGet, r.Service.AdminURL(), "", "", "Cookie", cookie).Text)

		for request, status := range map[string]int{
			"GET /v1/subscriptions/" + other.ID: 404, "GET /v1/subscriptions/" + other.ID + "/events": 404, "POST /v1/subscriptions/" + other.ID + "/cease": 404,
			"POST /v1/subscriptions/" + other.ID + "/erase": 404, "GET /v1/operations/" + operation: 404, "POST /v1/operations/" + operation + "/complete": 404,
			"POST /v1/reconcile": 403, "GET /v1/reconcile": 403, "GET /v1/audit": 403, "GET /v1/sessions": 403, "POST /v1/subscriptions/" + own.ID + "/suspend": 202,
		} {
			method, path, _ := strings.Cut(request, " ")
			assert.Equal(t, status, r.asTeam(method, path).Status, request)
		}
		assert.InDelta(t, 0, r.asTeam(http.MethodPost, "/v1/retry").JSON["retried"], 0)
		assert.Equal(t, http.StatusBadRequest, r.AsAdmin(http.MethodGet, "/v1/subscriptions?product=loyalti", "").Status)
	})
}

func TestWorkFollowsItsOfferThroughReloadsAndAnOutageStaysItsProducts(t *testing.T) {
	t.Parallel()
	inbox := testrig.NewInbox(t)
	r := newTwoProducts(t, inbox.Gets("attention"), func(cfg *config.Config) { cfg.Notices[0].Products = []string{"loyalty"} })
	leaver := r.Settles(r.buy(loyaltyPlus), models.Active).ID

	r.loyalty.Answer(backend.Result{}, errors.New("down"))
	var held []string
	for range 6 {
		held = append(held, r.buy(loyaltyOffer))
	}
	isDown := func() bool {
		return strings.Contains(r.AsAdmin(http.MethodGet, "/metrics", "").Text, fmt.Sprintf(`gpmbridge_outage_waiting{destination="backend-loyalty"} %d`, len(held)))
	}
	testenv.Until(t, "the outage", isDown)
	r.Settles(r.buy(testrig.OfferID), models.Active)
	assert.True(t, isDown(), "the other product's success does not end it")
	assert.Contains(t, r.AsAdmin(http.MethodGet, "/metrics", "").Text, `gpmbridge_product_subscriptions{product="loyalty",status="ACTIVATING"} 6`)

	r.reloadOffers(func(offers models.Catalogue) {
		offers[loyaltyOffer] = models.Offer{}
		delete(offers, loyaltyPlus)
	})
	assert.Contains(t, r.Log(), "offer_id="+loyaltyPlus)
	for _, id := range held {
		assert.NotEmpty(t, r.Backend.Events(r.Settles(id, models.Active).ID))
	}

	act(r.Rig, leaver, "suspend")
	assert.Contains(t, r.NeedsAttention(leaver), "the settings do not list the offer "+loyaltyPlus)
	r.loyalty.Answer(backend.Result{}, &backend.Refusal{Reason: "no"})
	r.reloadOffers(func(offers models.Catalogue) { offers[loyaltyPlus] = models.Offer{Product: "loyalty", Retired: true} })
	r.Until(leaver, "its own backend's refusal", func(s *models.Subscription) bool { return s.Attention.Notice != "" })
	assert.Empty(t, r.Backend.Events(leaver))
	assert.Equal(t, "loyalty", inbox.Await("attention").Product)
	assert.Len(t, inbox.Taken(), 1, "work with no product is not this receiver's")
}

func TestAnAppsCopyEndsWithTheTruthAndOutlastsTheService(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		r := newTwoProducts(t, testrig.On(database))
		paying, other := r.Settles(r.buy(loyaltyOffer), models.Active), r.Settles(r.buy(testrig.OfferID), models.Active)
		_, err := entitlements.Follow(t.Context(), entitlements.Config{URL: r.Service.AdminURL(), Token: "wrong"})
		require.ErrorContains(t, err, "401")
		_, err = entitlements.Follow(t.Context(), entitlements.Config{URL: r.Service.AdminURL() + "/login?", Token: loyaltyToken})
		require.ErrorContains(t, err, "not gpmbridge's", "a web page is no empty copy")
		paid, err := entitlements.Follow(t.Context(), entitlements.Config{URL: r.Service.AdminURL(), Token: loyaltyToken, Every: 20 * time.Millisecond})
		require.NoError(t, err)
		of := func(s *models.Subscription) entitlements.Query {
			return entitlements.Query{Market: s.Market, BusinessID: s.BusinessID}
		}
		assert.Len(t, paid.Entitled(of(paying)), 1)
		assert.Empty(t, paid.All(of(other)))

		act(r.Rig, paying.ID, "suspend")
		testenv.Until(t, "the suspension", func() bool { return paid.Entitled(of(paying)) == nil })
		assert.Equal(t, "SUSPENDED", paid.All(of(paying))[0].Status)

		r.reloadOffers(func(offers models.Catalogue) {
			offers[testrig.OfferID], offers[loyaltyOffer] = offers[loyaltyOffer], offers[testrig.OfferID]
		})
		testenv.Until(t, "the offers to have moved", func() bool { return paid.All(of(paying)) == nil && paid.Entitled(of(other)) != nil })

		next := r.asTeam(http.MethodGet, "/v1/entitlements/changes").JSON["next"].(string)
		assert.Equal(t, false, r.asTeam(http.MethodGet, "/v1/entitlements/changes?cursor="+next).JSON["reset"])
		_, err = r.Store.Tables().Quarantine(t.Context())
		require.NoError(t, err)
		assert.Equal(t, true, r.asTeam(http.MethodGet, "/v1/entitlements/changes?cursor="+next).JSON["reset"], "after a restore")

		r.Stop()
		testenv.Until(t, "the copy to age", func() bool { return paid.Age() > 200*time.Millisecond })
		assert.Len(t, paid.Entitled(of(other)), 1)
	})
}

func TestALookUpGivesASubscriptionJustAsItIsShown(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		r := testrig.New(t, testrig.On(database), func(cfg *config.Config) {
			cfg.EncryptionKeys = []config.Secret{config.NewSecret(strings.Repeat("a", 43) + "=")}
		})
		r.Backend.Answer(backend.Result{Attributes: map[string]string{"tenant": "7"}}, nil)
		s := r.Subscription(r.Active("MID1"))
		for _, step := range []struct {
			action, body string
			leadsTo      models.Status
		}{{"suspend", "", models.Suspended}, {"resume", "", models.Active}, {"cease", `{"at":"2199-01-01"}`, models.Active}, {"cease", "", models.Ceased}} {
			r.AsAdmin(http.MethodPost, "/v1/subscriptions/"+s.ID+"/"+step.action, step.body)
			r.Settles(s.ID, step.leadsTo)
			shown := r.AsAdmin(http.MethodGet, "/v1/subscriptions/"+s.ID, "").JSON
			delete(shown, "company_name")
			query := "/v1/entitlements?market=cz&mid=MID1&company_key=" + strings.ToUpper(s.CompanyKey) + "&business_id=" + s.BusinessID
			assert.Equal(t, []any{shown}, r.AsAdmin(http.MethodGet, query+"&all=true", "").JSON["items"])
			assert.Equal(t, step.leadsTo == models.Active, strings.Contains(r.AsAdmin(http.MethodGet, query, "").Text, s.ID))
		}
	})
}
