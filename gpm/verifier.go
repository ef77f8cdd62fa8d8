package gpm

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
)

// Every failure of [Verifier.Verify] wraps one of these.
var (
	// ErrInvalidToken means a bad algorithm, signature, issuer, time or type. Answer 401.
	ErrInvalidToken = errors.New("the token is not valid")
	// ErrUnknownCaller means a good token from a client that may not call. Answer 403.
	ErrUnknownCaller = errors.New("the token's client may not call this service")
	// ErrKeysUnavailable means that the token cannot be judged just now. Answer 503.
	ErrKeysUnavailable = errors.New("GPM's signing keys cannot be fetched")
)

// A Realm is a location whose tokens are trusted.
type Realm struct {
	Endpoints Endpoints
	// Callers are the clients (the azp claim) that may call. Every user and partner of GPM can get a token from
	// the same realm, so a good signature is not enough.
	Callers []string
}

// A Caller is who presented a token.
type Caller struct {
	Location Location
	ClientID string
}

// VerifierConfig sets up a [Verifier].
type VerifierConfig struct {
	Realms []Realm
	// HTTPClient, which is optional, fetches keys. Redirects are not followed.
	HTTPClient *http.Client
	// Now replaces the clock.
	Now func() time.Time
}

// A Verifier checks tokens that GPM's realms signed.
//
// It fetches keys when first needed, every five minutes after that, and when a token names an unknown one
// (rationed to once in two seconds). While they cannot be fetched, those it has serve for a day.
type Verifier struct {
	http  *http.Client
	now   func() time.Time
	trust atomic.Pointer[trust]
}

// trust is replaced whole, so that no token stays accepted under rules that have gone.
type trust struct {
	realms   []trustedRealm
	accepted acceptedTokens
}

type trustedRealm struct {
	Realm
	keys *keySet
}

// NewVerifier makes no call, so a service can start while GPM is down.
func NewVerifier(config VerifierConfig) *Verifier {
	v := &Verifier{http: withoutRedirects(config.HTTPClient), now: config.Now}
	if v.now == nil {
		v.now = time.Now
	}
	v.trust.Store(&trust{})
	v.SetRealms(config.Realms)
	return v
}

// SetRealms replaces the realms and their callers while calls go on. A realm that stays keeps its keys.
func (v *Verifier) SetRealms(realms []Realm) {
	old, next := v.trust.Load(), &trust{}
	for _, realm := range realms {
		realm.Callers, realm.Endpoints.Issuers = slices.Clone(realm.Callers), slices.Clone(realm.Endpoints.Issuers)
		address := realm.Endpoints.KeysURL()
		kept, ok := old.find(func(e Endpoints) bool { return e.KeysURL() == address })
		if !ok {
			kept.keys = newKeySet(address, v.http, v.now)
		}
		next.realms = append(next.realms, trustedRealm{realm, kept.keys})
	}
	v.trust.Store(next)
}

// Verify checks the bearer token of a call from GPM, and says who made the call.
func (v *Verifier) Verify(ctx context.Context, rawToken string) (Caller, error) {
	trust := v.trust.Load()
	if caller, ok := trust.accepted.find(rawToken, v.now()); ok {
		return caller, nil
	}
	token, err := parseJWT(rawToken)
	if err != nil {
		return Caller{}, err
	}
	realm, ok := trust.find(func(e Endpoints) bool { return e.HasIssuer(token.Issuer) })
	if !ok {
		return Caller{}, fmt.Errorf("%w: its issuer %q is not trusted", ErrInvalidToken, printable(token.Issuer))
	}
	// Keycloak's access tokens have no dependable audience; typ and azp do that job.
	verified, list, err := token.verify(ctx, realm.keys, "", v.now)
	switch {
	case err != nil:
		return Caller{}, err
	case !strings.EqualFold(token.Type, "Bearer"):
		return Caller{}, fmt.Errorf("%w: its type is %q, not Bearer", ErrInvalidToken, printable(token.Type))
	case token.ClientID == "" || !slices.Contains(realm.Callers, token.ClientID):
		return Caller{}, fmt.Errorf("%w: %q is not among the callers of %s",
			ErrUnknownCaller, printable(token.ClientID), realm.Endpoints.Location)
	}
	caller := Caller{Location: realm.Endpoints.Location, ClientID: token.ClientID}
	trust.accepted.add(rawToken, acceptedToken{caller, verified.Expiry, realm.keys, list})
	return caller, nil
}

// VerifyIDToken checks the ID token of a sign-in that clientID began at location. The caller checks its nonce.
func (v *Verifier) VerifyIDToken(ctx context.Context, location Location, clientID, rawToken string) (*oidc.IDToken, error) {
	realm, err := v.realmOf(location)
	if err != nil {
		return nil, err
	}
	token, err := parseJWT(rawToken)
	switch {
	case err != nil:
		return nil, err
	case !realm.Endpoints.HasIssuer(token.Issuer):
		return nil, fmt.Errorf("%w: its issuer %q is not the realm of %s", ErrInvalidToken, printable(token.Issuer), location)
	case token.Type != "" && !strings.EqualFold(token.Type, "ID"):
		return nil, fmt.Errorf("%w: its type is %q, not ID", ErrInvalidToken, printable(token.Type))
	case clientID == "" || (token.ClientID != "" && token.ClientID != clientID):
		return nil, fmt.Errorf("%w: it was issued to the client %q", ErrInvalidToken, printable(token.ClientID))
	}
	verified, _, err := token.verify(ctx, realm.keys, clientID, v.now)
	return verified, err
}

// CheckKeys reports whether the signing keys of location can be fetched.
func (v *Verifier) CheckKeys(ctx context.Context, location Location) error {
	realm, err := v.realmOf(location)
	if err != nil {
		return err
	}
	return realm.keys.refresh(ctx)
}

func (v *Verifier) realmOf(location Location) (trustedRealm, error) {
	realm, ok := v.trust.Load().find(func(e Endpoints) bool { return e.Location == location })
	if !ok {
		return realm, fmt.Errorf("the location %q is not among the trusted realms", location)
	}
	return realm, nil
}

func (t *trust) find(matches func(Endpoints) bool) (trustedRealm, bool) {
	for _, realm := range t.realms {
		if matches(realm.Endpoints) {
			return realm, true
		}
	}
	return trustedRealm{}, false
}
