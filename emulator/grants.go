package emulator

import (
	"maps"
	"math"
	"net/http"
	"net/url"
	"strings"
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
	grantType := form.Get("grant_type")
	if grantType != "authorization_code" && !e.tokenLimit.Allow() {
		return r.throttled(time.Duration(math.Ceil(1/float64(e.tokenLimit.Limit()))) * time.Second)
	}
	app := e.signIn()
	client, secret := credentials(r, form)
	forAPI := client == e.cfg.ClientID && secret == e.cfg.ClientSecret
	forSignIn := client == app.ClientID && secret == app.ClientSecret
	switch {
	case !forAPI && !forSignIn:
		return oauthError(http.StatusUnauthorized, "invalid_client", "the client id or secret is wrong")
	case r.fault == UnknownScope && strings.Contains(form.Get("scope"), sandboxScope):
		return oauthError(http.StatusBadRequest, "invalid_scope", "the client has no scope "+sandboxScope)
	case grantType == "refresh_token":
		return e.refresh(client, form.Get("refresh_token"))
	case grantType == "client_credentials" && forAPI:
		return e.grantToClient(client)
	case grantType == "authorization_code" && forSignIn:
		return e.redeemCode(client, form)
	case grantType == "client_credentials" || grantType == "authorization_code":
		return oauthError(http.StatusBadRequest, "unauthorized_client", "this client may not use this grant")
	}
	return oauthError(http.StatusBadRequest, "unsupported_grant_type", "grant_type is missing or unknown")
}

// credentials reads the client from the Basic header, whose parts OAuth escapes, or else from the form.
func credentials(r request, form url.Values) (client, secret string) {
	client, secret, ok := r.BasicAuth()
	if !ok {
		return form.Get("client_id"), form.Get("client_secret")
	}
	if r.fault == RawBasic {
		return client, secret
	}
	client, _ = url.QueryUnescape(client) // A bad escape gives "", which matches no client.
	secret, _ = url.QueryUnescape(secret)
	return client, secret
}

func (e *Emulator) grantToClient(client string) reply {
	body := e.grant(object{"azp": client, "sub": "service-account-" + client, "scope": sandboxScope}, object{})
	if e.cfg.NoRefreshTokens {
		delete(body, "refresh_token")
		body["refresh_expires_in"] = 0
	}
	return success(body)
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
	return success(e.grant(holder, object{}))
}

// grant fills body with an access and a refresh token that carry the holder's claims.
func (e *Emulator) grant(holder, body object) object {
	refresh := object{"typ": "Refresh", "exp": time.Now().Add(refreshLifetime).Unix()}
	maps.Copy(refresh, holder)
	maps.Copy(body, object{
		"access_token": e.sign(holder), "expires_in": int(e.cfg.TokenLifetime.Seconds()),
		"refresh_token": e.sign(refresh), "refresh_expires_in": int(refreshLifetime.Seconds()),
		"token_type": "bearer", "scope": holder["scope"], "session_state": uuid.NewString(), "not-before-policy": 0,
	})
	return body
}

func oauthError(status int, code, description string) reply {
	return reply{status: status, body: object{"error": code, "error_description": description}}
}
