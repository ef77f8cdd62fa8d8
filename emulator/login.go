package emulator

import (
	"net/http"
	"net/url"
	"strings"
	"time"
)

const sessionLifetime = 12 * time.Hour

// session is a browser's login, and the company that its user last chose.
type session struct {
	username, customerKey string
}

// sessionCookie names the location because cookies ignore ports, and emulators may share a host.
func (e *Emulator) sessionCookie() string { return "gpm_emulator_" + e.cfg.Location }

func (e *Emulator) startSession(w http.ResponseWriter, s session) {
	http.SetCookie(w, &http.Cookie{
		Name: e.sessionCookie(), Value: e.sessions.issue(s, sessionLifetime),
		Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode,
	})
}

func (e *Emulator) currentUser(r *http.Request) (user User, customerKey string, found bool) {
	cookie, err := r.Cookie(e.sessionCookie())
	if err != nil {
		return User{}, "", false
	}
	s, _ := e.sessions.look(cookie.Value)
	user, found = e.user(s.username)
	return user, s.customerKey, found
}

// showLogin asks who the user is, and then goes on to next. Without a cancel address it offers no way back.
func (e *Emulator) showLogin(w http.ResponseWriter, next, cancel string) {
	e.render(w, http.StatusOK, "login", object{"Accounts": e.accounts(), "Next": next, "Cancel": cancel})
}

func (e *Emulator) logIn(w http.ResponseWriter, r *http.Request) error {
	user, found := e.user(r.PostFormValue("username"))
	if !found {
		return refuse(http.StatusNotFound, "There is no such user.")
	}
	next, err := url.Parse(r.PostFormValue("next"))
	if err != nil || (next.Path != "/discovery" && next.Path != e.authPath()) {
		return refuse(http.StatusBadRequest, "A login must start at the partner's site.")
	}
	e.startSession(w, session{username: user.Username})
	return seeOther(w, r, next.Path+"?"+next.RawQuery)
}

func (e *Emulator) logOut(w http.ResponseWriter, r *http.Request) error {
	if cookie, err := r.Cookie(e.sessionCookie()); err == nil {
		e.sessions.redeem(cookie.Value)
	}
	return backToShop(w, r, r.PostFormValue("customer"))
}

// account is a user as a page lists them.
type account struct {
	User
	Companies string
}

func (e *Emulator) accounts() []account {
	e.mu.Lock()
	defer e.mu.Unlock()
	var accounts []account
	for _, user := range newestFirst(e.data.users.rows) {
		var names []string
		for _, c := range e.data.companiesOf(user) {
			names = append(names, c.Name)
		}
		accounts = append(accounts, account{User: user, Companies: strings.Join(names, ", ")})
	}
	return accounts
}
