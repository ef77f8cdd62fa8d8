package sso

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
	"github.com/gpmbridge/gpmbridge/models"
)

const exchangeTimeout = 15 * time.Second

// sendToLogin starts an OIDC login at the attempt's location, whose realm the browser knows as realmURL.
func (h *Handler) sendToLogin(v *visit, realmURL string) *failure {
	realm, f := h.realmOf(v.attempt)
	if f != nil {
		return f
	}
	v.attempt.RealmURL, v.attempt.Nonce, v.attempt.Verifier = realmURL, rand.Text(), oauth2.GenerateVerifier()
	h.jar.begin(v)
	client := h.oauthClient(realm)
	client.Endpoint.AuthURL = strings.TrimRight(realmURL, "/") + "/protocol/openid-connect/auth"
	v.redirect(client.AuthCodeURL(v.attempt.State, oidc.Nonce(v.attempt.Nonce), oauth2.S256ChallengeOption(v.attempt.Verifier)))
	return nil
}

// callback takes the realm's answer to sendToLogin.
func (h *Handler) callback(v *visit) *failure {
	if f := h.jar.resume(v); f != nil {
		return f
	}
	if !v.attempt.isAtLogin() {
		return failed(NoAttempt, "the state belongs to discovery, not to an OIDC login")
	}
	realm, f := h.realmOf(v.attempt)
	if f != nil {
		return f
	}
	switch query := v.r.URL.Query(); {
	case query.Has("iss") && !realm.Endpoints.HasIssuer(query.Get("iss")):
		return failed(BadRequest, "the callback is from %q, not from the realm that was asked", models.Excerpt(query.Get("iss")))
	case asksForFreshLogin(query) && !v.attempt.Repeated:
		return h.logInAgain(v, realm)
	}
	if f := h.jar.checkAge(v.attempt); f != nil {
		return f
	}
	return h.takeLogin(v, realm)
}

func (h *Handler) takeLogin(v *visit, realm Realm) *failure {
	signIn, f := h.authenticate(v, realm)
	if f != nil {
		return f
	}
	if f := h.useOnce(v.r.Context(), forState, v.attempt.State, attemptLife); f != nil {
		return f
	}
	if v.attempt.Flow == FlowOIDC {
		return h.finish(v, signIn)
	}
	claimed, found, err := h.withdraw(v.r.Context(), forLogin, v.attempt.Ticket)
	switch {
	case err != nil:
		return failed(Unavailable, "reading the claims back: %w", err)
	case !found:
		return failed(NoAttempt, "the claims that led to this login are no longer in the store")
	case claimed.User.Subject != signIn.User.Subject:
		return failed(WrongUser, "the claims name the user %q, but %q logged in",
			models.Excerpt(claimed.User.Subject), models.Excerpt(signIn.User.Subject))
	}
	claimed.AccessToken = signIn.AccessToken
	return h.finish(v, claimed)
}

// authenticate turns the callback's code into the user whom the realm vouches for.
func (h *Handler) authenticate(v *visit, realm Realm) (SignIn, *failure) {
	token, f := h.exchange(v, realm)
	if f != nil {
		return SignIn{}, f
	}
	raw, _ := token.Extra("id_token").(string)
	id, err := h.config.Verifier.VerifyIDToken(v.r.Context(), v.attempt.Location, realm.ClientID, raw)
	var profile struct {
		Username   string `json:"preferred_username"`
		GivenName  string `json:"given_name"`
		FamilyName string `json:"family_name"`
	}
	switch {
	case errors.Is(err, gpm.ErrKeysUnavailable):
		return SignIn{}, failed(Unavailable, "%w", err)
	case err != nil:
		return SignIn{}, failed(BadToken, "%w", err)
	case id.Nonce != v.attempt.Nonce:
		return SignIn{}, failed(BadToken, "the ID token has another login's nonce")
	case id.Subject == "" || id.Claims(&profile) != nil:
		return SignIn{}, failed(BadToken, "the ID token does not say who the user is")
	}
	return SignIn{
		User:     User{Subject: id.Subject, Username: profile.Username, GivenName: profile.GivenName, FamilyName: profile.FamilyName},
		Location: v.attempt.Location, Flow: v.attempt.Flow, Claims: map[string]json.RawMessage{}, AccessToken: token.AccessToken,
	}, nil
}

func (h *Handler) exchange(v *visit, realm Realm) (*oauth2.Token, *failure) {
	query := v.r.URL.Query()
	switch {
	case query.Has("error"):
		return nil, failed(Denied, "the realm answered %q", models.Excerpt(query.Get("error")+" "+query.Get("error_description")))
	case query.Get("code") == "":
		return nil, failed(BadRequest, "the callback has no code")
	}
	ctx, cancel := context.WithTimeout(context.WithValue(v.r.Context(), oauth2.HTTPClient, h.config.HTTPClient), exchangeTimeout)
	defer cancel()
	token, err := h.oauthClient(realm).Exchange(ctx, query.Get("code"), oauth2.VerifierOption(v.attempt.Verifier))
	// A RetrieveError's own text may hold the whole reply, and so whatever the realm echoed.
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		outcome, status := Denied, refusal.Response.StatusCode
		if flaw := web.Flaw(bytes.TrimSpace(refusal.Body)); flaw != "" {
			return nil, failed(Unavailable, "something other than the token endpoint answered %d with %s", status, flaw)
		}
		if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests {
			outcome = Unavailable
		}
		words := web.Redact(refusal.ErrorCode+" "+refusal.ErrorDescription, realm.ClientSecret)
		return nil, failed(outcome, "the token endpoint answered %d: %s", status, cmp.Or(models.Excerpt(words), "no reason"))
	}
	if err != nil {
		return nil, failed(Unavailable, "no tokens from the realm: %w", err)
	}
	return token, nil
}

func (h *Handler) realmOf(a attempt) (Realm, *failure) {
	realm, _ := h.findRealm(func(e gpm.Endpoints) bool { return e.Location == a.Location })
	if !realm.hasClient() {
		return realm, failed(BadRequest, "an OIDC login at %s needs a client id and secret for that location", a.Location)
	}
	return realm, nil
}

func (h *Handler) oauthClient(realm Realm) *oauth2.Config {
	return &oauth2.Config{
		ClientID: realm.ClientID, ClientSecret: realm.ClientSecret,
		RedirectURL: h.config.PublicURL + "/sso/callback",
		Scopes:      []string{oidc.ScopeOpenID},
		// In the form, as for reports: realms disagree on whether Basic credentials are percent-encoded.
		Endpoint: oauth2.Endpoint{TokenURL: realm.Endpoints.TokenURL(), AuthStyle: oauth2.AuthStyleInParams},
	}
}
