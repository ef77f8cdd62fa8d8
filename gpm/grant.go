package gpm

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	// A token that states no lifetime is not trusted for long.
	assumedTokenLife = time.Minute
	maxTokenLife     = 24 * time.Hour
)

var (
	errNoCredentials = errors.New("this call needs a ClientID and a ClientSecret")
	errNoToken       = errors.New("the token endpoint's reply holds no access token")
)

// A tokenEndpoint performs the OAuth grants. x/oauth2 will not use a refresh token with client credentials.
type tokenEndpoint struct {
	url, clientID, secret, scope string

	http    *http.Client
	timeout time.Duration
	onFetch func(grant string, err error)
}

// renew uses held's refresh token if it has a live one, and the client's credentials otherwise.
func (e tokenEndpoint) renew(ctx context.Context, held token, now time.Time) (token, *TokenError) {
	if held.refresh != "" && now.Before(held.refreshDeadline) {
		fresh, failure := e.grant(ctx, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {held.refresh}}, now)
		if failure == nil || !failure.refused() {
			return fresh, failure
		}
	}
	if e.scope != "" {
		// A realm that lacks the scope refuses it, and may well let the calls through without it.
		fresh, failure := e.grant(ctx, url.Values{"grant_type": {"client_credentials"}, "scope": {e.scope}}, now)
		if failure == nil || !failure.rejectsScope() {
			return fresh, failure
		}
	}
	return e.grant(ctx, url.Values{"grant_type": {"client_credentials"}}, now)
}

func (e tokenEndpoint) grant(ctx context.Context, form url.Values, now time.Time) (token, *TokenError) {
	if e.clientID == "" {
		return token{}, &TokenError{Err: errNoCredentials}
	}
	form.Set("client_id", e.clientID)
	form.Set("client_secret", e.secret)
	fresh, failure := e.post(ctx, form, now)
	if e.onFetch != nil {
		var err error
		if failure != nil {
			err = failure
		}
		e.onFetch(form.Get("grant_type"), err)
	}
	return fresh, failure
}

func (e tokenEndpoint) post(ctx context.Context, form url.Values, now time.Time) (token, *TokenError) {
	ctx, cancel := context.WithTimeout(ctx, e.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url, strings.NewReader(form.Encode()))
	if err != nil {
		return token{}, &TokenError{Err: err}
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r, err := exchange(e.http, request)
	if err != nil {
		return token{}, &TokenError{Err: err}
	}
	if !r.ok() || r.foreign() != "" {
		failure := newTokenError(r, e.secret, form.Get("refresh_token"))
		if r.ok() {
			// Not quoted, since a broken success may hold a token.
			failure.Foreign, _, _ = strings.Cut(failure.Foreign, ":")
			failure.Err = errNoToken
		}
		return token{}, failure
	}

	var issued struct {
		Access      string      `json:"access_token"`
		Life        json.Number `json:"expires_in"`
		Refresh     string      `json:"refresh_token"`
		RefreshLife json.Number `json:"refresh_expires_in"`
	}
	if json.Unmarshal(r.body, &issued) != nil || issued.Access == "" {
		return token{}, &TokenError{StatusCode: r.status, Err: errNoToken}
	}
	life := lifetime(issued.Life, assumedTokenLife)
	return token{
		access: issued.Access, refresh: issued.Refresh,
		renewAt: now.Add(life - min(life/4, renewalMargin)),
		// A little early, so that a token does not run out on its way to GPM.
		expiry:          now.Add(life - min(life/8, renewalMargin/6)),
		refreshDeadline: now.Add(lifetime(issued.RefreshLife, maxTokenLife)),
	}, nil
}

func lifetime(stated json.Number, otherwise time.Duration) time.Duration {
	seconds, err := stated.Float64()
	if err != nil || seconds <= 0 {
		return otherwise
	}
	return time.Duration(min(seconds, maxTokenLife.Seconds()) * float64(time.Second))
}
