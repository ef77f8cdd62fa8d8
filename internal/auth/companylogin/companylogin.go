// Package companylogin signs the vendor's own people in to the console, through their company's OpenID provider.
package companylogin

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

// The console's paths for it.
const (
	StartPath    = "/login/oidc"
	CallbackPath = "/login/callback"
)

const (
	callTimeout  = 10 * time.Second
	discoverLife = 10 * time.Minute
)

// A Login is one client at one provider. It calls the provider only when somebody signs in.
type Login struct {
	settings   config.AdminOIDC
	consoleURL func() string

	mu           sync.Mutex
	provider     *oidc.Provider
	discoveredAt time.Time
}

// New takes settings that were checked. consoleURL is asked late, since the console's port may not be known yet.
func New(settings config.AdminOIDC, consoleURL func() string) *Login {
	return &Login{settings: settings, consoleURL: consoleURL}
}

// StartURL is on the host that the provider returns to, so that the browser has its cookie there.
func (l *Login) StartURL() string { return l.consoleURL() + StartPath }

// RedirectURL is the one to register with the provider.
func (l *Login) RedirectURL() string { return l.consoleURL() + CallbackPath }

// An Attempt is what the browser keeps while it is at the provider.
type Attempt struct{ State, Nonce, Verifier string }

// Begin returns a new attempt, and the provider's page for it.
func (l *Login) Begin(ctx context.Context) (Attempt, string, error) {
	_, client, err := l.discover(withClient(ctx))
	if err != nil {
		return Attempt{}, "", err
	}
	a := Attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	return a, client.AuthCodeURL(a.State, oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)), nil
}

// Finish exchanges the code with which the browser came back, and says who signed in. Its error holds no secret.
func (l *Login) Finish(ctx context.Context, a Attempt, code string) (Person, error) {
	ctx = withClient(ctx)
	provider, client, err := l.discover(ctx)
	if err != nil {
		return Person{}, err
	}
	token, err := client.Exchange(ctx, code, oauth2.VerifierOption(a.Verifier))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		said := web.Quote([]byte(refusal.ErrorCode+" "+refusal.ErrorDescription), client.ClientSecret, code)
		return Person{}, fmt.Errorf("the provider did not take the code: %d %s", refusal.Response.StatusCode, said)
	} else if err != nil {
		return Person{}, l.failure("the provider's token endpoint failed", err)
	}
	raw, _ := token.Extra("id_token").(string)
	id, err := provider.VerifierContext(ctx, &oidc.Config{ClientID: client.ClientID}).Verify(ctx, raw)
	if err != nil {
		return Person{}, l.failure("the provider's ID token is not valid", err)
	}
	var said claims
	switch err := id.Claims(&said); {
	case err != nil || id.Subject == "":
		return Person{}, errors.New("the provider's ID token names nobody")
	case a.Nonce == "" || subtle.ConstantTimeCompare([]byte(id.Nonce), []byte(a.Nonce)) != 1:
		return Person{}, errors.New("the provider's ID token is of another sign-in")
	case said.text("azp") != "" && said.text("azp") != client.ClientID:
		return Person{}, errors.New("the provider's ID token was issued to another client")
	}

	// Some providers keep an ID token short, and tell the rest only when asked.
	claim := l.settings.Claim
	lacksGroups := said.find(claim) == nil
	var infoErr error
	if (lacksGroups || said.text("email") == "" || claim == "email" && said["email_verified"] == nil) && provider.UserInfoEndpoint() != "" {
		infoErr = said.addUserInfo(ctx, provider, token)
	}
	switch {
	case said.find(claim) != nil:
	case said.pointsElsewhereFor(claim):
		return Person{}, fmt.Errorf("you are in too many groups for the provider to list them in %q: "+
			"in Entra ID, have it send only the groups that are assigned to the application, or use app roles", claim)
	case unverifiedClaims(token.AccessToken).find(claim) != nil:
		return Person{}, fmt.Errorf(`the provider has put %q in the access token only: in Keycloak, turn on "Add to ID token" in that claim's mapper`, claim)
	case infoErr != nil:
		return Person{}, l.failure("the ID token has no claim "+claim+", and the provider's user info failed", infoErr, token.AccessToken)
	}
	return l.personOf(said), nil
}

// Check tells whether the provider can be found.
func (l *Login) Check(ctx context.Context) error {
	_, _, err := l.discover(withClient(ctx))
	return err
}

func (l *Login) discover(ctx context.Context) (*oidc.Provider, *oauth2.Config, error) {
	l.mu.Lock()
	provider, age := l.provider, time.Since(l.discoveredAt)
	l.mu.Unlock()
	if provider == nil || age > discoverLife {
		var err error
		if provider, err = oidc.NewProvider(ctx, l.settings.Issuer); err != nil {
			return nil, nil, l.failure("the provider at admin.oidc.issuer cannot be used", err)
		}
		l.mu.Lock()
		l.provider, l.discoveredAt = provider, time.Now()
		l.mu.Unlock()
	}
	var offered struct {
		Scopes []string `json:"scopes_supported"`
	}
	_ = provider.Claims(&offered) // The list is optional.
	scopes := l.settings.Scopes
	if len(scopes) == 0 {
		scopes = slices.DeleteFunc([]string{"profile", "email", l.settings.Claim}, func(scope string) bool {
			// A provider may refuse a scope that it does not know.
			return !slices.Contains(offered.Scopes, scope) && (offered.Scopes != nil || scope == l.settings.Claim)
		})
	}
	endpoint := provider.Endpoint()
	if l.settings.ClientSecret.IsZero() {
		endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return provider, &oauth2.Config{
		ClientID: l.settings.ClientID, ClientSecret: l.settings.ClientSecret.Reveal(), Endpoint: endpoint,
		RedirectURL: l.RedirectURL(), Scopes: slices.Compact(append([]string{oidc.ScopeOpenID}, scopes...)),
	}, nil
}

func (l *Login) failure(what string, cause error, secrets ...string) error {
	return fmt.Errorf("%s: %s", what, web.Quote([]byte(cause.Error()), append(secrets, l.settings.ClientSecret.Reveal())...))
}

func withClient(ctx context.Context) context.Context {
	return oidc.ClientContext(ctx, &http.Client{Transport: web.Default(), Timeout: callTimeout, CheckRedirect: web.NoRedirects})
}
