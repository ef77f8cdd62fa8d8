package sso_test

import (
	"encoding/json"
	"errors"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/sso"
)

func TestDiscoveryTellsWhoAndForWhichCompany(t *testing.T) {
	for _, singleQuotes := range []bool{false, true} {
		r, app := newRig(t), registration()
		app.SingleQuotes = singleQuotes
		require.NoError(t, r.gpm.SetSignIn(app))
		b, appState := r.newBrowser(), "https://evil.test/?a=<b>&code=c\xff"
		arrival := b.open("/sso/login?state="+url.QueryEscape(appState), nil)
		signIn := r.redeem(arrival)

		assert.Equal(t, url.Values{"tenant": {"7"}, "code": {arrival.code()}, "state": {appState}}, arrival.next().Query())
		assert.Equal(t, sso.SignIn{
			User:   sso.User{Subject: r.user.ID, Username: "rehor", AltUsername: r.user.AltUsername, GivenName: "Řehoř", FamilyName: "O'Šťastný"},
			Market: "CZ", BusinessID: r.customer.BusinessID, CompanyKey: r.customer.Key, Location: gpm.CZ, Flow: sso.FlowDiscovery,
			Claims:      map[string]json.RawMessage{"channel": []byte(`"mygp.cz"`), "language": []byte(`"CZ"`)},
			AccessToken: signIn.AccessToken,
		}, signIn)
		assert.Equal(t, []sso.Result{{Flow: sso.FlowDiscovery, Outcome: sso.SignedIn, Location: gpm.CZ}}, r.results)
		assert.Empty(t, b.cookies())

		client, err := gpm.NewClient(gpm.Config{Endpoints: r.config.Start})
		require.NoError(t, err)
		profile, err := client.Profile(t.Context(), signIn.AccessToken)
		require.NoError(t, err)
		assert.Equal(t, r.customer.BusinessID, profile.BusinessID)
	}
}

func TestAPlainLoginNeedsNoKeysAndNamesNoCompany(t *testing.T) {
	r := newRig(t)
	r.config.Keys = nil
	signIn := r.redeem(r.newBrowser().open("/sso/login?flow=oidc", nil))
	assert.Equal(t, r.user.ID, signIn.User.Subject)
	assert.Equal(t, "rehor", signIn.User.Username)
	assert.Empty(t, signIn.BusinessID)
	r.requireRefused(r.newBrowser().open("/sso/login", nil), sso.BadRequest)
}

func TestOnlyASimpleSignInSkipsTheLogin(t *testing.T) {
	for _, simple := range []bool{true, false} {
		r := newRig(t)
		r.config.Simple = simple
		landed := r.newBrowser().open("/sso/landing", r.form(oldKey, nil))
		assert.False(t, landed.next().Query().Has("state"))
		for _, signIn := range []sso.SignIn{r.redeem(landed), r.redeem(r.newBrowser().open("/sso/login", nil))} {
			assert.Equal(t, r.user.ID, signIn.User.Subject)
			assert.Equal(t, simple, signIn.AccessToken == "")
		}
	}
}

func TestASignInOutlivesARotationOfKeys(t *testing.T) {
	for _, stopAt := range []string{"/sso/discovery", "/sso/callback"} {
		r := newRig(t)
		b := r.newBrowser()
		halfway := b.walk(b.send("/sso/login", nil), stopAt)
		r.config.Keys = []sso.Key{newKey, oldKey}
		assert.Equal(t, r.user.ID, r.redeem(b.walk(halfway, "")).User.Subject)
		assert.Equal(t, "new", b.send("/sso/login", nil).next().Query().Get("cauth"))
	}
}

func TestTheLandingPageTriesEveryKeyOfItsID(t *testing.T) {
	r := newRig(t)
	r.config.Simple, r.config.Keys = true, []sso.Key{{CAuth: oldKey.CAuth, Key: newKey.Key}, oldKey}
	assert.Equal(t, "012", r.redeem(r.newBrowser().open("/sso/landing", r.form(oldKey, nil))).BusinessID)
}

func TestTwoTabsBothArrive(t *testing.T) {
	r := newRig(t)
	b := r.newBrowser()
	first, second := b.send("/sso/login?state=1", nil), b.send("/sso/login?state=2", nil)
	assert.Equal(t, "2", b.walk(second, "").next().Query().Get("state"))
	assert.Equal(t, "1", b.walk(first, "").next().Query().Get("state"))
}

func TestLargeCustomClaimsDoNotSwellTheCookie(t *testing.T) {
	r := newRig(t)
	b := r.newBrowser()
	halfway := b.send("/sso/landing", r.form(oldKey, claims{"notes": strings.Repeat("x", 10_000)}))
	assert.Less(t, len(halfway.header.Get("Set-Cookie")), 1000)
	assert.Len(t, r.redeem(b.walk(halfway, "")).Claims["notes"], 10_002)
}

func TestACodeWorksOnceAndForAMinute(t *testing.T) {
	r := newRig(t)
	used, late := r.newBrowser().open("/sso/login", nil), r.newBrowser().open("/sso/login", nil)
	r.redeem(used)
	_, err := r.handler().Redeem(t.Context(), used.code())
	assert.ErrorIs(t, err, sso.ErrUnknownCode)

	require.NotEmpty(t, late.code())
	r.ahead = time.Minute
	_, err = r.handler().Redeem(t.Context(), late.code())
	assert.ErrorIs(t, err, sso.ErrUnknownCode)
}

func TestTheStoreHoldsNothingInTheClear(t *testing.T) {
	r := newRig(t)
	arrival := r.newBrowser().open("/sso/login", nil)
	signIn := r.redeem(arrival)
	require.NotEmpty(t, r.store.written)
	for _, secret := range []string{arrival.code(), signIn.AccessToken, signIn.User.Subject} {
		assert.NotContains(t, string(r.store.written), secret)
	}
}

func TestAStoreThatIsDownIsNotBlamedOnTheUser(t *testing.T) {
	r := newRig(t)
	r.store.err = errors.New("connection refused")
	page := r.newBrowser().open("/sso/login", nil)
	r.requireRefused(page, sso.Unavailable)
	assert.Equal(t, 503, page.status)
	_, err := r.handler().Redeem(t.Context(), "code")
	assert.ErrorIs(t, err, r.store.err)
}

func TestNewNamesEachBadField(t *testing.T) {
	_, err := sso.New(sso.Config{Keys: []sso.Key{{Key: "hunter2"}}, Realms: []sso.Realm{{}}})
	for _, want := range []string{"PublicURL", "AppURL", "Start", "Store", "Realms[0] needs a ClientID", "no CAuth", "7 characters, not 32"} {
		assert.ErrorContains(t, err, want)
	}
	assert.NotContains(t, err.Error(), "hunter2")
}

func TestASignInEndsAtTheAppOfTheProductThatItNamed(t *testing.T) {
	r := newRig(t)
	r.config.Apps = map[string]string{"loyalty": r.config.AppURL + "&app=loyalty"}
	for _, arrival := range []reply{
		r.newBrowser().open("/sso/login?product=Loyalty", nil), r.newBrowser().open("/sso/landing?product=loyalty", r.form(oldKey, nil)),
	} {
		assert.Equal(t, "loyalty", arrival.next().Query().Get("app"))
		assert.Equal(t, "loyalty", r.redeem(arrival).Product)
	}
	assert.False(t, r.newBrowser().open("/sso/login", nil).next().Query().Has("app"))
	r.requireRefused(r.newBrowser().open("/sso/login?product=invoices", nil), sso.BadRequest)
}
