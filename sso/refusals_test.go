package sso_test

import (
	"crypto/aes"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/sso"
)

func TestACallbackCountsOnlyInItsOwnBrowserAndInTime(t *testing.T) {
	r := newRig(t)
	for _, stopAt := range []string{"/sso/discovery", "/sso/callback"} {
		b := r.newBrowser()
		r.ahead = 0
		halfway := b.walk(b.send("/sso/login", nil), stopAt)
		r.requireRefused(r.newBrowser().walk(halfway, ""), sso.NoAttempt)
		r.ahead = 15 * time.Minute
		r.requireRefused(b.walk(halfway, ""), sso.NoAttempt)
	}
}

func TestACookieServesOnlyItsOwnStateAndStep(t *testing.T) {
	r := newRig(t)
	b := r.newBrowser()
	state := b.begin("")
	r.requireRefused(b.clone().open("/sso/callback?code=c&state="+state, nil), sso.NoAttempt)

	cookie := b.cookies()[0]
	b.keep(&http.Cookie{Name: strings.Replace(cookie.Name, state, "other", 1), Value: cookie.Value})
	r.requireRefused(b.open("/sso/discovery?state=other", r.form(oldKey, claims{"state": "other"})), sso.NoAttempt)

	state = b.send("/sso/login?flow=oidc", nil).next().Query().Get("state")
	r.requireRefused(b.open("/sso/discovery?state="+state, r.form(oldKey, claims{"state": state})), sso.NoAttempt)
}

func TestAStateIsSpentByItsFirstUse(t *testing.T) {
	r := newRig(t)
	b := r.newBrowser()
	post := func(b *browser, key sso.Key, state string) reply {
		return b.open("/sso/discovery?state="+state, r.form(key, claims{"state": state}))
	}
	state := b.begin("")
	r.requireRefused(post(b, newKey, state), sso.BadClaims)
	r.requireRefused(post(b, oldKey, state), sso.NoAttempt)

	state = b.begin("")
	copied := b.clone()
	r.redeem(post(b, oldKey, state))
	r.requireRefused(post(copied, oldKey, state), sso.Replayed)
}

func TestTheLoginMustBeByTheUserInTheClaims(t *testing.T) {
	r := newRig(t)
	r.requireRefused(r.newBrowser().open("/sso/landing", r.form(oldKey, claims{"sso_subid": r.addUser("colleague").ID})), sso.WrongUser)
}

func TestALoginThatWasTamperedWithFails(t *testing.T) {
	r := newRig(t)
	const toLogin, toCallback = "/auth/realms/mygp-cz/protocol/openid-connect/auth", "/sso/callback"
	for _, c := range []struct {
		before, name, value string
		want                sso.Outcome
	}{
		{toLogin, "nonce", "other", sso.BadToken},
		{toLogin, "code_challenge", strings.Repeat("A", 43), sso.Denied},
		{toCallback, "code", "other", sso.Denied},
		{toCallback, "code", "", sso.BadRequest},
		{toCallback, "error", "access_denied", sso.Denied},
		{toCallback, "iss", "https://other.test", sso.BadRequest},
	} {
		b := r.newBrowser()
		next := b.walk(b.send("/sso/login?flow=oidc", nil), c.before).next()
		query := next.Query()
		query.Set(c.name, c.value)
		next.RawQuery = query.Encode()
		r.requireRefused(b.open(next.String(), nil), c.want)
	}
	assert.Empty(t, r.store.written)
}

func TestARealmThatIsDownIsNotBlamedOnTheUser(t *testing.T) {
	r := newRig(t)
	for _, target := range []emulator.Target{emulator.Tokens, emulator.Keys} {
		require.NoError(t, r.gpm.AddFault(emulator.Fault{On: target, Effect: emulator.Fail, Times: 1}))
		r.requireRefused(r.newBrowser().open("/sso/login?flow=oidc", nil), sso.Unavailable)
	}
}

func TestACiphertextIsTakenOnceHoweverItIsDisguised(t *testing.T) {
	r := newRig(t)
	r.config.Simple = true
	// The first block is white space, which a changed IV can alter and a cut can remove without harm to the rest.
	form := seal(oldKey, strings.Repeat(" ", aes.BlockSize)+`{"sso_subid": "u", "auth_url": "`+r.gpm.Issuer()+`"}`)
	r.redeem(r.newBrowser().open("/sso/landing", form))

	otherIV, respelled := blocksOf(form), formOf(oldKey, blocksOf(form))
	otherIV[0] ^= ' ' ^ '\t'
	respelled.Set("x-cbc-iv", strings.ToUpper(form.Get("x-cbc-iv")))
	respelled.Set("x-claims", strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(form.Get("x-claims"))+"\r\n")
	for _, again := range []url.Values{form, respelled, formOf(oldKey, otherIV), formOf(oldKey, blocksOf(form)[aes.BlockSize:])} {
		r.requireRefused(r.newBrowser().open("/sso/landing", again), sso.Replayed)
	}
}

func TestEveryRefusalOfClaimsLooksTheSame(t *testing.T) {
	r := newRig(t)
	r.config.Simple = true
	used := r.form(oldKey, nil)
	r.redeem(r.newBrowser().open("/sso/landing", used))
	stored := len(r.store.written)
	forms := []url.Values{
		{}, r.form(newKey, nil), r.form(sso.Key{CAuth: oldKey.CAuth, Key: newKey.Key}, nil), seal(oldKey, "\xff"), seal(oldKey, "[]"),
		r.form(oldKey, claims{"auth_url": "https://evil.test/auth/realms/mygp-cz", "language": "RO"}),
		r.form(oldKey, claims{"state": r.newBrowser().begin("")}), r.form(oldKey, claims{"sso_subid": ""}),
	}
	blocks := blocksOf(r.form(oldKey, nil))
	for i := range 2 * aes.BlockSize { // good and bad padding
		flipped := slices.Clone(blocks)
		flipped[len(flipped)-1-i] ^= 1
		forms = append(forms, formOf(oldKey, flipped))
	}
	show := func(form url.Values, outcome sso.Outcome) reply {
		page := r.newBrowser().open("/sso/landing", form)
		r.requireRefused(page, outcome)
		page.text = strings.Replace(page.text, r.results[len(r.results)-1].Reference, "", 1)
		return page
	}
	first := show(forms[0], sso.BadClaims)
	for _, form := range forms {
		assert.Equal(t, first, show(form, sso.BadClaims))
	}
	assert.Len(t, r.store.written, stored)
	assert.Equal(t, first, show(used, sso.Replayed))
}

func TestVisitorsWhoNeverFinishFillNeitherStoreNorBrowser(t *testing.T) {
	r := newRig(t)
	for appState, kept := range map[string]int{"": 5, strings.Repeat("<", 1024): 2} {
		b := r.newBrowser()
		var states []string
		for range 20 {
			states = append(states, b.begin(appState))
		}
		var held []string
		for _, cookie := range b.cookies() {
			held = append(held, strings.TrimPrefix(cookie.Name, "__Host-gpm_sso_"))
		}
		assert.ElementsMatch(t, states[20-kept:], held)
	}
	assert.Empty(t, r.store.written)
}

func TestTheCookieSurvivesACrossSitePostAndHidesFromScripts(t *testing.T) {
	cookie := newRig(t).newBrowser().send("/sso/login", nil).header.Get("Set-Cookie")
	assert.Regexp(t, `^__Host-\w+=[\w-]+; Path=/; Max-Age=900; HttpOnly; Secure; SameSite=None$`, cookie)
}

func TestABadRequestGetsThePage(t *testing.T) {
	r := newRig(t)
	for _, c := range []struct {
		address string
		form    url.Values
		status  int
	}{
		{"/sso/login?flow=saml", nil, 400},
		{"/sso/login?state=" + strings.Repeat("x", 1025), nil, 400},
		{"/sso/landing", nil, 405},
		{"/sso/landing", url.Values{"x-claims": {strings.Repeat("x", 32<<10)}}, 413},
	} {
		page := r.newBrowser().open(c.address, c.form)
		r.requireRefused(page, sso.BadRequest)
		assert.Equal(t, c.status, page.status)
	}
	assert.Equal(t, 404, r.newBrowser().open("/sso/other", nil).status)
}

func TestThePageSpeaksTheUsersLanguage(t *testing.T) {
	r := newRig(t)
	b := r.newBrowser()
	for language, want := range map[string]string{
		"": "Zkusit znovu", "fr, sk;q=0.8, en;q=0.5": "Skúsiť znova", "de-DE": "Erneut versuchen", "ro": "Încercați din nou", "en-GB": "Try again",
	} {
		b.language = language
		assert.Contains(t, b.open("/sso/callback", nil).text, want)
	}
	b.language = "en"
	assert.Contains(t, b.open("/sso/landing", r.form(oldKey, claims{"language": "AT", "sso_subid": "other"})).text, `lang="de-AT"`)
}

func TestTryingAgainKeepsTheAppsStateAsText(t *testing.T) {
	b := newRig(t).newBrowser()
	state := b.send("/sso/login?flow=oidc&state=%22%3E%3Cscript%3E", nil).next().Query().Get("state")
	page := b.open("/sso/callback?error=access_denied&state="+state, nil)
	assert.Contains(t, page.text, `href="https://vendor.test/sso/login?flow=oidc&amp;state=%22%3E%3Cscript%3E"`)
}
