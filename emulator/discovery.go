package emulator

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const maxState = 64

// discover finds out who the user is and for which company they act, and posts that to the partner.
func (e *Emulator) discover(w http.ResponseWriter, r *http.Request) error {
	app, query := e.signIn(), r.URL.Query()
	state := query.Get("state")
	key := slices.IndexFunc(app.Keys, func(k ClaimsKey) bool { return k.Cauth == query.Get("cauth") })
	switch {
	case app.DiscoveryURL == "":
		return refuse(http.StatusBadRequest, "The partner has registered no callback for home-realm discovery.")
	case key < 0:
		return refuse(http.StatusBadRequest, "The cauth names no active key.")
	case state == "" || len(state) > maxState:
		return refuse(http.StatusBadRequest, "The state must be 1 to %d characters long.", maxState)
	}
	user, _, loggedIn := e.currentUser(r)
	if !loggedIn {
		e.showLogin(w, r.URL.RequestURI(), "")
		return nil
	}

	e.mu.Lock()
	companies := e.data.companiesOf(user)
	e.mu.Unlock()
	if len(companies) == 0 {
		return refuse(http.StatusForbidden, "%s is paired with no company. Open an invitation link first.", user.Username)
	}
	chosen := slices.IndexFunc(companies, func(c Customer) bool { return len(companies) == 1 || c.Key == query.Get("company") })
	if chosen < 0 {
		e.render(w, http.StatusOK, "companies", object{"User": user, "Companies": companies, "State": state, "Cauth": query.Get("cauth")})
		return nil
	}
	claims := e.claimsFor(user, companies[chosen])
	claims["state"] = state
	e.startSession(w, session{username: user.Username, customerKey: companies[chosen].Key})
	e.handOver(w, withQuery(app.DiscoveryURL, url.Values{"state": {state}}), seal(claims, app.Keys[key], app.SingleQuotes))
	return nil
}

// openService takes a user from the shop to the partner's landing page.
func (e *Emulator) openService(w http.ResponseWriter, r *http.Request, c Customer) error {
	app := e.signIn()
	if app.LandingURL == "" {
		return refuse(http.StatusConflict, "The partner has registered no landing page.")
	}
	user, err := e.employee(c, r.PostFormValue("username"))
	if err != nil {
		return err
	}
	fields := seal(e.claimsFor(user, c), app.Keys[0], app.SingleQuotes)
	fields["x-cauth"] = app.Keys[0].Cauth
	e.startSession(w, session{username: user.Username, customerKey: c.Key})
	e.handOver(w, app.LandingURL, fields)
	return nil
}

// employee finds one of a company's users. Without a name it is the owner, who is created on first use.
func (e *Emulator) employee(c Customer, username string) (User, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	owner := "owner-" + c.BusinessID
	if username == "" {
		username = owner
	}
	user, found := e.data.users.get(username)
	if !found && username == owner {
		return e.data.createUser(User{Username: owner, GivenName: "Sample", FamilyName: "Owner", CustomerKeys: []string{c.Key}})
	}
	if !slices.Contains(user.CustomerKeys, c.Key) {
		return User{}, refuse(http.StatusForbidden, "%s is not paired with %s", username, c.Name)
	}
	return user, nil
}

// handOver has the browser post fields to the partner.
func (e *Emulator) handOver(w http.ResponseWriter, address string, fields map[string]string) {
	e.render(w, http.StatusOK, "handover", object{"Address": address, "Fields": fields})
}

func (e *Emulator) claimsFor(user User, c Customer) map[string]string {
	return map[string]string{
		"business_id": c.BusinessID, "company_key": c.Key, "market": strings.ToLower(c.Market), "auth_url": e.Issuer(),
		"sso_subid": user.ID, "sso_username": user.Username, "alt_username": user.AltUsername,
		"given_name": user.GivenName, "family_name": user.FamilyName,
		"channel": "mygp." + e.cfg.Location, "language": c.Market,
	}
}
