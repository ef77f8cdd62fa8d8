package samplebackend

import (
	"crypto/rand"
	"net/http"
	"net/url"

	"github.com/gpmbridge/gpmbridge/sso"
)

const (
	sessionCookie = "sample_session"
	// Each sign-in under way has a cookie of its own, so that two tabs do not disturb each other.
	stateCookiePrefix = "sample_state_"
	stateSeconds      = 15 * 60
)

func (a *app) beginSignIn(w http.ResponseWriter, r *http.Request) {
	query := url.Values{"state": {rand.Text()}}
	if flow := r.FormValue("flow"); flow != "" {
		query.Set("flow", flow)
	}
	setCookie(w, stateCookiePrefix+query.Get("state"), "begun", stateSeconds)
	http.Redirect(w, r, a.publicURL+"/sso/login?"+query.Encode(), http.StatusSeeOther)
}

// finishSignIn takes a visitor without a state too: they set out from the marketplace.
func (a *app) finishSignIn(w http.ResponseWriter, r *http.Request) {
	if state := r.FormValue("state"); state != "" {
		if _, err := r.Cookie(stateCookiePrefix + state); err != nil {
			a.render(w, http.StatusForbidden, page{Problem: "This sign-in did not begin in this browser, or is over."})
			return
		}
		setCookie(w, stateCookiePrefix+state, "", -1)
	}
	var signIn sso.SignIn
	if err := a.api.Post(r.Context(), "/v1/signins/redeem", map[string]string{"code": r.FormValue("code")}, &signIn); err != nil {
		a.render(w, http.StatusForbidden, page{Problem: "The sign-in was not redeemed: " + err.Error()})
		return
	}
	session := rand.Text()
	a.sessions.Store(session, signIn)
	setCookie(w, sessionCookie, session, 0)
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func (a *app) signOut(w http.ResponseWriter, r *http.Request) {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		a.sessions.Delete(cookie.Value)
	}
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

func (a *app) signedIn(r *http.Request) (signIn sso.SignIn, found bool) {
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		session, _ := a.sessions.Load(cookie.Value)
		signIn, found = session.(sso.SignIn)
	}
	return signIn, found
}

func setCookie(w http.ResponseWriter, name, value string, seconds int) {
	http.SetCookie(w, &http.Cookie{Name: name, Value: value, MaxAge: seconds, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
}
