package emulator

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const codeLifetime = time.Minute

// authorization is what a code stands for.
type authorization struct {
	user                                 User
	customerKey                          string
	redirectURL, scope, nonce, challenge string
}

func (e *Emulator) oidcPath() string { return e.cfg.realmPath() + "/protocol/openid-connect" }
func (e *Emulator) authPath() string { return e.oidcPath() + "/auth" }

func (e *Emulator) serveProviderMetadata(request) reply {
	base := e.cfg.URL + e.oidcPath()
	return success(object{
		"issuer": e.Issuer(), "authorization_endpoint": base + "/auth", "token_endpoint": base + "/token", "jwks_uri": base + "/certs",
		"response_types_supported":              []string{"code"},
		"grant_types_supported":                 []string{"authorization_code", "client_credentials", "refresh_token"},
		"subject_types_supported":               []string{"public"},
		"id_token_signing_alg_values_supported": []string{"RS256"},
		"code_challenge_methods_supported":      []string{"S256"},
	})
}

func (e *Emulator) authorize(w http.ResponseWriter, r *http.Request) error {
	app, query := e.signIn(), r.URL.Query()
	redirectURL := query.Get("redirect_uri")
	if query.Get("client_id") != app.ClientID {
		return refuse(http.StatusBadRequest, "The client_id is not the one registered for sign-in.")
	}
	if !slices.Contains(app.RedirectURLs, redirectURL) {
		return refuse(http.StatusBadRequest, "The redirect_uri %q is not registered. These are: %q.", redirectURL, app.RedirectURLs)
	}
	back := func(name, value string) string {
		result := url.Values{name: {value}}
		if query.Has("state") {
			result.Set("state", query.Get("state"))
		}
		return withQuery(redirectURL, result)
	}
	if problem := authorizationProblem(query); problem != "" {
		return seeOther(w, r, back("error", problem))
	}
	if e.faults.take(candidate{target: Logins}).Effect == ExpireLogin {
		return seeOther(w, r, withQuery(back("error", "temporarily_unavailable"), url.Values{"error_description": {"authentication_expired"}}))
	}

	user, customerKey, loggedIn := e.currentUser(r)
	switch prompt := query.Get("prompt"); {
	case !loggedIn && prompt == "none":
		return seeOther(w, r, back("error", "login_required"))
	case !loggedIn || prompt == "login":
		query.Del("prompt")
		e.showLogin(w, withQuery(r.URL.Path, query), back("error", "access_denied"))
		return nil
	}
	code := e.codes.issue(authorization{
		user: user, customerKey: customerKey, redirectURL: redirectURL,
		scope: query.Get("scope"), nonce: query.Get("nonce"), challenge: query.Get("code_challenge"),
	}, codeLifetime)
	return seeOther(w, r, back("code", code))
}

func authorizationProblem(query url.Values) string {
	switch {
	case query.Get("response_type") != "code":
		return "unsupported_response_type"
	case !slices.Contains(strings.Fields(query.Get("scope")), "openid"):
		return "invalid_scope"
	case query.Has("code_challenge") && query.Get("code_challenge_method") != "S256":
		return "invalid_request"
	}
	return ""
}

func (e *Emulator) redeemCode(client string, form url.Values) reply {
	a, valid := e.codes.redeem(form.Get("code"))
	switch {
	case !valid:
		return oauthError(http.StatusBadRequest, "invalid_grant", "the code is unknown, used or expired")
	case form.Get("redirect_uri") != a.redirectURL:
		return oauthError(http.StatusBadRequest, "invalid_grant", "redirect_uri differs from that of the login")
	case challengeOf(form.Get("code_verifier")) != a.challenge:
		return oauthError(http.StatusBadRequest, "invalid_grant", "code_verifier does not match the code_challenge")
	}
	holder := object{
		"azp": client, "sub": a.user.ID, "scope": a.scope, "preferred_username": a.user.Username, "company_key": a.customerKey,
	}
	identity := object{
		"typ": "ID", "aud": client, "azp": client, "sub": a.user.ID, "preferred_username": a.user.Username,
		"given_name": a.user.GivenName, "family_name": a.user.FamilyName, "email": a.user.Email,
	}
	if a.nonce != "" {
		identity["nonce"] = a.nonce
	}
	return success(e.grant(holder, object{"id_token": e.sign(identity)}))
}

func challengeOf(verifier string) string {
	if verifier == "" {
		return ""
	}
	sum := sha256.Sum256([]byte(verifier))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

func withQuery(address string, query url.Values) string {
	if strings.Contains(address, "?") {
		return address + "&" + query.Encode()
	}
	return address + "?" + query.Encode()
}
