package console

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/auth/admintoken"
)

const sessionLength = 12 * time.Hour

var errForgedForm = &problem{http.StatusForbidden, "The form came from another site or an earlier sign-in, so nothing was changed. Go back, reload the page and try again."}

// A session is a random id in a cookie, and a ticket in the store that ties the id to an admin token.
// So it holds on every replica and over a restart, and ends when the token is changed or removed.
// Neither the cookie nor the ticket tells anything of the token. After a company login, the ticket holds the person instead.
type session struct {
	id string
	// operator is the token's or the person's name.
	operator string
	role     access.Role
}

func (s session) ticket() string    { return "console/" + keyedHash(s.id, "ticket") }
func (s session) formToken() string { return keyedHash(s.id, "form") }

func keyedHash(key, text string) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(text))
	return hex.EncodeToString(mac.Sum(nil))
}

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
		if err := v.role.Check(right); err != nil {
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
	for _, cookie := range cookies {
		proof, _, err := c.Store.Peek(v.Context(), session{id: cookie.Value}.ticket())
		if err != nil {
			return session{}, err
		}
		if s, ok := v.personalSession(cookie.Value, proof); ok {
			return s, nil
		}
		for name, token := range v.Tokens {
			if role := v.Roles.Of(name); role.May(browse) && hmac.Equal(proof, []byte(keyedHash(token, cookie.Value))) {
				return session{id: cookie.Value, operator: name, role: role}, nil
			}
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
		return c.showSignIn(v, http.StatusUnauthorized, "That is not one of the admin tokens.")
	}
	if !v.Roles.Of(name).May(browse) {
		return c.showSignIn(v, http.StatusForbidden, "That token has the role app, which is for programs. The console takes a viewer's or an operator's.")
	}
	return c.beginSession(v, name, func(id string) []byte { return []byte(keyedHash(token, id)) })
}

func (c *console) beginSession(v *visit, name string, proof func(sessionID string) []byte) error {
	s := session{id: rand.Text()}
	if _, err := c.Store.Put(v.Context(), s.ticket(), proof(s.id), time.Now().Add(sessionLength)); err != nil {
		return err
	}
	if err := c.setSessionCookie(v, s.id, int(sessionLength.Seconds())); err != nil {
		return err
	}
	c.Log.Info("Somebody signed in to the console", "actor", name)
	return v.redirect(localPath(v.FormValue("next")))
}

func (c *console) signOut(v *visit) error {
	if _, _, err := c.Store.Take(v.Context(), v.ticket()); err != nil {
		return err
	}
	if err := c.setSessionCookie(v, "", -1); err != nil {
		return err
	}
	return v.redirect("/login")
}

var pageOfOurs = regexp.MustCompile(`^/(subscriptions|turned-away|statement|figures|temporal)(\.csv|\.xlsx)?(/[\w.~%$&+=:@,;!*()-]+)*(\?[\w.~%&=+-]*)?$`)

// localPath keeps a link to the sign-in page from leading anywhere else.
func localPath(next string) string {
	if pageOfOurs.MatchString(next) {
		return next
	}
	return "/"
}
