package emulator

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The claims key that sign-in uses unless SignIn.Keys names others.
const (
	DefaultCauth     = "emulator-cauth"
	DefaultClaimsKey = "emulator-claims-key-of-32-bytes!"
)

// SignIn is the partner's app as it is registered for single sign-on.
type SignIn struct {
	// ClientID and ClientSecret default to those of the APIs.
	ClientID, ClientSecret string
	// RedirectURLs lists the exact addresses that an OIDC login may return to.
	RedirectURLs []string
	// DiscoveryURL takes the result of a home-realm discovery.
	DiscoveryURL string
	// LandingURL takes users who press "Open the service" in the shop.
	LandingURL string
	// Keys lists the active keys, oldest first. The first encrypts for the landing page.
	Keys []ClaimsKey
	// SingleQuotes writes the claims in single quotes, as the guide's example has them, and not as JSON.
	SingleQuotes bool
}

// ClaimsKey is a key that encrypts claims, 32 characters long, and the cauth that names it.
type ClaimsKey struct {
	Cauth, Key string
}

// SignInAt registers the three routes of a gpmbridge whose public address is serviceURL.
func SignInAt(serviceURL string) SignIn {
	base := strings.TrimRight(serviceURL, "/") + "/sso/"
	return SignIn{RedirectURLs: []string{base + "callback"}, DiscoveryURL: base + "discovery", LandingURL: base + "landing"}
}

// SetSignIn replaces the registration. Use it also to add a claims key or to retire one.
func (e *Emulator) SetSignIn(app SignIn) error {
	app, err := app.withDefaults(e.cfg)
	if err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.app = app
	return nil
}

func (e *Emulator) signIn() SignIn {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.app
}

func (s SignIn) withDefaults(cfg Config) (SignIn, error) {
	s.ClientID, s.ClientSecret = cmp.Or(s.ClientID, cfg.ClientID), cmp.Or(s.ClientSecret, cfg.ClientSecret)
	s.RedirectURLs, s.Keys = slices.Clone(s.RedirectURLs), slices.Clone(s.Keys)
	if len(s.Keys) == 0 {
		s.Keys = []ClaimsKey{{Cauth: DefaultCauth, Key: DefaultClaimsKey}}
	}
	for _, key := range s.Keys {
		if key.Cauth == "" {
			return s, errors.New("a claims key needs a cauth")
		}
		if len(key.Key) != 32 {
			return s, fmt.Errorf("the claims key for the cauth %q must be 32 characters long, not %d", key.Cauth, len(key.Key))
		}
	}
	for _, address := range append([]string{s.DiscoveryURL, s.LandingURL}, s.RedirectURLs...) {
		if err := checkURL("a sign-in URL", address); address != "" && err != nil {
			return s, err
		}
	}
	return s, nil
}
