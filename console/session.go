package console

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/auth/admintoken"
	"github.com/gpmbridge/gpmbridge/internal/auth/sessionproof"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/sessions"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

const usualSessionLength = 12 * time.Hour

var errForgedForm = &problem{http.StatusForbidden, "The form came from another site or an earlier sign-in, so nothing was changed. Go back, reload the page and try again."}

// A session is a random secret in a cookie, and a row in the store that ties it to an admin token or to a person's groups.
// So it holds on every replica and over a restart.
type session struct {
	cookie string
	// operator is the token's or the person's name.
	operator string
	role     access.Role
	// limitedTo is nil for those who reach all products.
	limitedTo []string
}

func (s session) id() string        { return sessionproof.Digest(s.cookie, "session") }
func (s session) formToken() string { return sessionproof.Digest(s.cookie, "form") }

// private serves a page to those who have signed in and have the right, and takes a form only from the same session.
func (c *console) private(right string, page func(*visit) error) http.Handler {
	return c.open(func(v *visit) (err error) {
		switch v.session, err = c.findSession(v); {
		case err != nil:
			return err
		case v.operator == "" && v.Method == http.MethodPost:
			v.Form.Set("next", pathOf(v.PathValue("id")))
			return c.showSignIn(v, http.StatusUnauthorized, "Your session has ended, so nothing was changed. Sign in and try again.")
		case v.operator == "":
			return v.redirect("/login?" + url.Values{"next": {v.URL.RequestURI()}}.Encode())
		case v.Method == http.MethodPost && !hmac.Equal([]byte(v.PostFormValue("csrf")), []byte(v.formToken())):
			return errForgedForm
		}
		v.limit()
		if err := v.role.CheckIn(v.Context(), right); err != nil {
			return err
		}
		return page(v)
	})
}

func (c *console) findSession(v *visit) (session, error) {
	cookies, err := c.sessionCookies(v)
	if err != nil {
		return session{}, err
	}
	// The role is found anew each time, so that a reload takes effect at once.
	logins := sessionproof.Logins{Tokens: v.Tokens, Roles: v.Roles, TokenProducts: v.TokenProducts, Company: v.CompanyLogin}
	for _, cookie := range cookies {
		stored, err := sessions.Find(v.Context(), c.Store.Tables(), session{cookie: cookie.Value}.id())
		if err != nil {
			return session{}, err
		} else if stored == nil {
			continue
		}
		claim := sessionproof.Claim{SessionID: stored.ID, Cookie: cookie.Value, Actor: stored.Actor, Login: stored.Login, Proof: stored.Proof}
		if role := logins.Role(claim); role != "" {
			return session{cookie: cookie.Value, operator: stored.Actor, role: role, limitedTo: logins.Products(claim, role)}, nil
		}
	}
	return session{}, nil
}

func (c *console) askForToken(v *visit) error { return c.showSignIn(v, http.StatusOK, "") }

func (c *console) showSignIn(v *visit, status int, complaint string) error {
	next, companyLogin := localPath(v.FormValue("next")), ""
	if v.CompanyLogin != nil {
		companyLogin = v.CompanyLogin.StartURL() + "?" + url.Values{"next": {next}}.Encode()
	}
	return c.render(v, status, "login", "Sign in", struct {
		Next, Complaint, CompanyLogin string
		NoTokens                      bool
	}{next, complaint, companyLogin, len(v.Tokens) == 0})
}

func (c *console) signIn(v *visit) error {
	token := strings.TrimSpace(v.PostFormValue("token"))
	name, ok := admintoken.Set(v.Tokens).Name(token)
	if !ok {
		c.Log.Warn("A sign-in to the console had a wrong token")
		c.signInFailed(v, audit.Nobody, "the token is not one of admin.tokens")
		return c.showSignIn(v, http.StatusUnauthorized, "That is not one of the admin tokens.")
	}
	if !v.Roles.Of(name).May(browse) {
		c.signInFailed(v, name, "the token has the role app")
		return c.showSignIn(v, http.StatusForbidden, "That token has the role app, which is for programs. The console takes a person's.")
	}
	return c.beginSession(v, name, sessionproof.Token, func(s session) string { return sessionproof.OfToken(token, s.cookie, s.id()) })
}

func (c *console) signInFailed(v *visit, actor, cause string) {
	entry := v.entry(audit.SignInFailed, "", cause)
	entry.Actor = actor
	c.Audit.NoteFailedSignIn(entry)
}

func (c *console) beginSession(v *visit, name, login string, proof func(session) string) error {
	s, now, length := session{cookie: rand.Text(), operator: name}, clock.Now(), cmp.Or(v.SessionLength, usualSessionLength)
	err := sessions.Begin(v.Context(), c.Store.Tables(), sessions.Session{
		ID: s.id(), Actor: name, Login: login, Proof: proof(s), Address: audit.Host(v.RemoteAddr), StartedAt: now, ExpiresAt: now.Add(length),
	})
	if err != nil {
		return err
	}
	if err := c.setSessionCookie(v, s.cookie, max(1, int(length.Seconds()))); err != nil {
		return err
	}
	v.session = s
	c.Log.Info("Somebody signed in to the console", "actor", name)
	c.Audit.Record(v.entry(audit.SignIn, "", "by "+login+" login"))
	return v.redirect(localPath(v.FormValue("next")))
}

func (c *console) signOut(v *visit) error {
	if err := sessions.End(v.Context(), c.Store.Tables(), sessions.Session{ID: v.id()}); err != nil {
		return err
	}
	c.Audit.Record(v.entry(audit.SignOut, "", ""))
	if err := c.setSessionCookie(v, "", -1); err != nil {
		return err
	}
	return v.redirect("/login")
}

var pageOfOurs = regexp.MustCompile(`^/(subscriptions|many|scheduled|turned-away|calls|audit|sessions|statement|figures|temporal)(\.csv|\.xlsx)?(/[\w.~%$&+=:@,;!*()-]+)*(\?[\w.~%&=+-]*)?$`)

// localPath keeps a link to the sign-in page from leading anywhere else.
func localPath(next string) string {
	if pageOfOurs.MatchString(next) {
		return next
	}
	return "/"
}
