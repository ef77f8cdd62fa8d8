package emulator

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v4"
	"github.com/google/uuid"
)

const sandboxScope = "manage_sandbox_data"

// claims is what the emulator reads back from its own tokens.
type claims struct {
	jwt.RegisteredClaims
	Type   string `json:"typ"`
	Client string `json:"azp"`
	Scope  string `json:"scope"`
	Epoch  int    `json:"epoch"`
	// Username and CustomerKey are in a user's token only.
	Username    string `json:"preferred_username"`
	CustomerKey string `json:"company_key"`
}

type cachedToken struct {
	text, keyID string
	renewAt     time.Time
}

// CallerToken is a token such as the emulator sends with its orders. It is cached, so it is cheap to call each time.
func (e *Emulator) CallerToken() string {
	e.mu.Lock()
	cached, keyID := e.caller, e.data.keys.Keys[0].id
	e.mu.Unlock()
	if cached.keyID == keyID && time.Now().Before(cached.renewAt) {
		return cached.text
	}
	text := e.sign(nil)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.caller = cachedToken{text: text, keyID: keyID, renewAt: time.Now().Add(e.cfg.TokenLifetime / 2)}
	return text
}

// Token signs a caller's token with some claims changed, to test how a partner takes an expired or a foreign one.
// A nil value leaves its claim out. It fails only for a value that JSON cannot hold.
func (e *Emulator) Token(changes map[string]any) (string, error) {
	ring, now := e.keyring(), time.Now()
	all := jwt.MapClaims{
		"iss": e.Issuer(), "sub": "service-account-" + e.cfg.CallerID, "aud": "account", "azp": e.cfg.CallerID,
		"typ": "Bearer", "jti": uuid.NewString(), "epoch": ring.Epoch,
		"iat": now.Unix(), "nbf": 0, "exp": now.Add(e.cfg.TokenLifetime).Unix(),
	}
	maps.Copy(all, changes)
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	token := jwt.NewWithClaims(jwt.SigningMethodRS256, all)
	token.Header["kid"] = ring.Keys[0].id
	return token.SignedString(ring.Keys[0].private)
}

// sign is Token for the emulator's own claims, which JSON can always hold.
func (e *Emulator) sign(changes object) string {
	text, _ := e.Token(changes)
	return text
}

func (e *Emulator) verify(text, wantType string) (claims, error) {
	ring := e.keyring()
	var c claims
	_, err := jwt.ParseWithClaims(text, &c, func(token *jwt.Token) (any, error) {
		for _, key := range ring.Keys {
			if key.id == token.Header["kid"] {
				return &key.private.PublicKey, nil
			}
		}
		return nil, errors.New("its key is not one of this realm's")
	}, jwt.WithValidMethods([]string{"RS256"}))
	switch {
	case err != nil:
		return c, fmt.Errorf("the token is not valid: %w", err)
	case c.Issuer != e.Issuer():
		return c, errors.New("the token is from another realm")
	case c.Type != wantType:
		return c, fmt.Errorf("the token's type is %q, not %q", c.Type, wantType)
	case c.Epoch != ring.Epoch:
		return c, errors.New("the token has been revoked")
	}
	return c, nil
}

// permission says why a valid token may not use a route, or "" if it may.
type permission func(claims) string

func (e *Emulator) partnerOnly(c claims) string {
	if c.Client != e.cfg.ClientID || c.Username != "" {
		return "this route needs the partner's own token, from the client credentials grant"
	}
	return ""
}

func (e *Emulator) sandboxOnly(c claims) string {
	if !slices.Contains(strings.Fields(c.Scope), sandboxScope) {
		return "the token lacks the scope " + sandboxScope
	}
	return e.partnerOnly(c)
}

func userOnly(c claims) string {
	if c.Username == "" {
		return "this route needs a user's token, from a sign-in"
	}
	return ""
}

func (e *Emulator) guarded(allowed permission, next endpoint) endpoint {
	return func(r request) reply {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		if scheme != "Bearer" {
			return r.fail(http.StatusUnauthorized, "the Authorization header must be Bearer, one space and a token")
		}
		var err error
		if r.claims, err = e.verify(token, "Bearer"); err != nil {
			return r.fail(http.StatusUnauthorized, err.Error())
		}
		if reason := allowed(r.claims); reason != "" {
			return r.fail(http.StatusForbidden, reason)
		}
		return next(r)
	}
}
