package emulator

import (
	"cmp"
	"maps"
	"math"
	"net/http"
	"net/url"
	"time"

	"github.com/google/uuid"
	"golang.org/x/time/rate"
)

const refreshLifetime = 4 * time.Hour

func newTokenLimit(perMinute int) *rate.Limiter {
	if perMinute < 0 {
		return rate.NewLimiter(rate.Inf, 0)
	}
	return rate.NewLimiter(rate.Limit(perMinute)/60, perMinute)
}

func (e *Emulator) serveToken(r request) reply {
	form, err := url.ParseQuery(string(r.body))
	if err != nil || !r.hasType("application/x-www-form-urlencoded") {
		return oauthError(http.StatusBadRequest, "invalid_request", "the body must be a form")
	}
	if !e.tokenLimit.Allow() {
		return r.throttled(time.Duration(math.Ceil(1/float64(e.tokenLimit.Limit()))) * time.Second)
	}
	client, secret := credentials(r, form)
	if client != e.cfg.ClientID || secret != e.cfg.ClientSecret {
		return oauthError(http.StatusUnauthorized, "invalid_client", "the client id or secret is wrong")
	}
	switch form.Get("grant_type") {
	case "client_credentials":
		return e.grant(object{"azp": client, "sub": "service-account-" + client, "scope": sandboxScope}, !e.cfg.NoRefreshTokens)
	case "refresh_token":
		return e.refresh(client, form.Get("refresh_token"))
	}
	return oauthError(http.StatusBadRequest, "unsupported_grant_type", "grant_type is missing or unknown")
}

// credentials reads the client from the Basic header, whose parts OAuth escapes, or else from the form.
func credentials(r request, form url.Values) (client, secret string) {
	client, secret, ok := r.BasicAuth()
	if !ok {
		return form.Get("client_id"), form.Get("client_secret")
	}
	client, _ = url.QueryUnescape(client) // A bad escape gives "", which matches no client.
	secret, _ = url.QueryUnescape(secret)
	return client, secret
}

func (e *Emulator) refresh(client, token string) reply {
	old, err := e.verify(token, "Refresh")
	if err != nil {
		return oauthError(http.StatusBadRequest, "invalid_grant", err.Error())
	}
	if old.Client != client {
		return oauthError(http.StatusBadRequest, "invalid_grant", "the token belongs to another client")
	}
	holder := object{"azp": client, "sub": old.Subject, "scope": old.Scope}
	if old.Username != "" {
		holder["preferred_username"], holder["company_key"] = old.Username, old.CustomerKey
	}
	return e.grant(holder, true)
}

// grant answers with tokens that carry the holder's claims.
func (e *Emulator) grant(holder object, refreshable bool) reply {
	body := object{
		"token_type": "bearer", "expires_in": int(e.cfg.TokenLifetime.Seconds()), "refresh_expires_in": 0,
		"scope": holder["scope"], "session_state": uuid.NewString(), "not-before-policy": 0,
	}
	var accessErr, refreshErr error
	body["access_token"], accessErr = e.Token(holder)
	if refreshable {
		refresh := object{"typ": "Refresh", "exp": time.Now().Add(refreshLifetime).Unix()}
		maps.Copy(refresh, holder)
		body["refresh_token"], refreshErr = e.Token(refresh)
		body["refresh_expires_in"] = int(refreshLifetime.Seconds())
	}
	if err := cmp.Or(accessErr, refreshErr); err != nil {
		return oauthError(http.StatusInternalServerError, "server_error", err.Error())
	}
	return success(body)
}

func oauthError(status int, code, description string) reply {
	return reply{status: status, body: object{"error": code, "error_description": description}}
}
