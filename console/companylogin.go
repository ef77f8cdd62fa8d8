package console

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/auth/companylogin"
	"github.com/gpmbridge/gpmbridge/internal/auth/sessionproof"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const (
	// Each attempt has a cookie of its own, named by its state, so that two tabs do not undo each other.
	attemptCookie = "gpmbridge_login_"
	attemptLength = 10 * time.Minute
	maxAttempts   = 4
)

var errNoCompanyLogin = &problem{http.StatusNotFound, "The company login is off: the settings have no admin.oidc."}

func (c *console) beginCompanyLogin(v *visit) error {
	if v.CompanyLogin == nil {
		return errNoCompanyLogin
	}
	attempt, providerPage, err := v.CompanyLogin.Begin(v.Context())
	if err != nil {
		return c.companyLoginFailed(v, http.StatusBadGateway, err.Error())
	}
	var earlier []string
	for _, cookie := range v.Cookies() {
		if strings.HasPrefix(cookie.Name, attemptCookie) {
			earlier = append(earlier, cookie.Name)
		}
	}
	for _, name := range earlier[:max(0, len(earlier)+1-maxAttempts)] { // Browsers send the oldest first.
		v.setCookie(name, "/login", "", -1)
	}
	kept := url.Values{"nonce": {attempt.Nonce}, "verifier": {attempt.Verifier}, "next": {localPath(v.FormValue("next"))}}
	v.setCookie(attemptCookie+attempt.State, "/login", kept.Encode(), int(attemptLength.Seconds()))
	return v.redirect(providerPage)
}

func (c *console) finishCompanyLogin(v *visit) error {
	if v.CompanyLogin == nil {
		return errNoCompanyLogin
	}
	cookie, err := v.Cookie(attemptCookie + v.FormValue("state"))
	if err != nil {
		return c.companyLoginFailed(v, http.StatusBadRequest, "it was begun in another browser, has been used already, or took more than ten minutes")
	}
	v.setCookie(cookie.Name, "/login", "", -1)
	kept, _ := url.ParseQuery(cookie.Value) // Without its nonce and verifier the exchange fails.
	v.Form.Set("next", kept.Get("next"))
	if refusal := v.FormValue("error"); refusal != "" {
		return c.companyLoginFailed(v, http.StatusForbidden, "the provider answered "+web.Quote([]byte(refusal+" "+v.FormValue("error_description"))))
	}
	person, err := v.CompanyLogin.Finish(v.Context(), companylogin.Attempt{Nonce: kept.Get("nonce"), Verifier: kept.Get("verifier")}, v.FormValue("code"))
	if err != nil {
		return c.companyLoginFailed(v, http.StatusUnauthorized, err.Error())
	}
	if _, err := v.CompanyLogin.Role(person); err != nil {
		c.Log.Warn("Somebody without a role was turned away from the console", "actor", person.Name)
		c.signInFailed(v, person.Name, "none of their groups has a role")
		return c.showSignIn(v, http.StatusForbidden,
			"You signed in as "+person.Name+", but have no role here, because "+err.Error()+". Ask to join a group that admin.oidc.roles names.")
	}
	return c.beginSession(v, person.Name, sessionproof.Company, func(session) string { return sessionproof.OfPerson(person) })
}

func (c *console) companyLoginFailed(v *visit, status int, cause string) error {
	c.Log.Warn("A company login to the console failed", "error", cause)
	c.signInFailed(v, audit.Nobody, "the company login failed") // Anybody can choose the words of the cause.
	return c.showSignIn(v, status, "The company login failed: "+cause+". Try again, or use a token.")
}
