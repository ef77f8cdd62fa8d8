package sso_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/sso"
)

func (r *rig) expireLogins(times int) {
	require.NoError(r.t, r.gpm.AddFault(emulator.Fault{On: emulator.Logins, Effect: emulator.ExpireLogin, Times: times}))
}

func TestARealmGetsOneFreshLogin(t *testing.T) {
	r := newRig(t)
	for _, flow := range []sso.Flow{sso.FlowOIDC, sso.FlowDiscovery} {
		r.expireLogins(1)
		arrival := r.newBrowser().open("/sso/login?state=mine&flow="+string(flow), nil)
		assert.Equal(t, flow, r.redeem(arrival).Flow)
		assert.Equal(t, "mine", arrival.next().Query().Get("state"))

		r.expireLogins(2)
		r.requireRefused(r.newBrowser().open("/sso/login?flow="+string(flow), nil), sso.Denied)
	}
	r.expireLogins(1)
	r.requireRefused(r.newBrowser().open("/sso/landing", r.form(oldKey, claims{"sso_subid": r.addUser("colleague").ID})), sso.WrongUser)
}

func TestALoginPageLeftOpenForAnHourStillEndsAtTheApp(t *testing.T) {
	r := newRig(t)
	r.expireLogins(1)
	b := r.newBrowser()
	toLogin := b.walk(b.send("/sso/login?state=mine", nil), "/auth/realms/mygp-cz/protocol/openid-connect/auth")
	assert.Contains(t, toLogin.header.Values("Set-Cookie")[1], "Max-Age=86400")
	r.ahead, r.config.Store = time.Hour, &sso.MemoryStore{}                                                   // The claims have expired.
	r.config.Verifier = gpm.NewVerifier(gpm.VerifierConfig{Realms: []gpm.Realm{{Endpoints: r.config.Start}}}) // On the realm's clock.

	arrival := b.walk(toLogin, "")
	assert.Equal(t, r.customer.BusinessID, r.redeem(arrival).BusinessID)
	assert.Equal(t, "mine", arrival.next().Query().Get("state"))
}

func TestWhatABrowserFetchesUnaskedSpendsNothing(t *testing.T) {
	r := newRig(t)
	b := r.newBrowser()
	halfway := b.walk(b.send("/sso/login", nil), "/sso/callback")
	for _, header := range [][2]string{
		{"Sec-Purpose", "prefetch;prerender"}, {"Purpose", "prefetch"}, {"X-Moz", "prefetch"}, {"X-Purpose", "preview"},
		{"Sec-Fetch-Dest", "image"}, {"Sec-Fetch-Dest", "empty"}, {"Accept", "image/webp,*/*"},
	} {
		for _, address := range []string{publicURL + "/sso/login", halfway.next().String()} {
			request, answer := httptest.NewRequest(http.MethodGet, address, nil), httptest.NewRecorder()
			request.Header.Set(header[0], header[1])
			request.AddCookie(b.cookies()[0])
			r.handler().ServeHTTP(answer, request)
			assert.Equal(t, http.StatusForbidden, answer.Code, header)
			assert.Empty(t, answer.Header().Get("Set-Cookie"), header)
		}
	}
	assert.Empty(t, r.results)
	r.redeem(b.walk(halfway, ""))
}

func TestASecretWithPunctuationWorksWhereBasicIsNotDecoded(t *testing.T) {
	r := newRig(t)
	require.NoError(t, r.gpm.AddFault(emulator.Fault{On: emulator.Tokens, Effect: emulator.RawBasic}))
	r.redeem(r.newBrowser().open("/sso/login", nil))
}

func TestAPageAtTheTokenEndpointIsNotBlamedOnTheUser(t *testing.T) {
	r := newRig(t)
	for _, status := range []int{200, 403} {
		require.NoError(t, r.gpm.AddFault(emulator.Fault{On: emulator.Tokens, Effect: emulator.Page, Status: status, Times: 1}))
		r.requireRefused(r.newBrowser().open("/sso/login?flow=oidc", nil), sso.Unavailable)
	}
}
