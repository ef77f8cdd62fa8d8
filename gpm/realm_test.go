package gpm_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
)

type claims = map[string]any

// A realm publishes keys and signs tokens, and comes with a verifier that trusts it.
type realm struct {
	clock
	t         testing.TB
	endpoints gpm.Endpoints
	verifier  *gpm.Verifier
	key       jose.JSONWebKey
	published atomic.Pointer[[]any] // nil while the realm is down
	fetches   atomic.Int64
}

func newRealm(t testing.TB, location gpm.Location) *realm {
	r := &realm{t: t, key: newKey(t)}
	r.publish(r.key)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		r.fetches.Add(1)
		if keys := r.published.Load(); keys != nil {
			_ = json.NewEncoder(w).Encode(claims{"keys": *keys})
		} else {
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	t.Cleanup(server.Close)
	r.endpoints = endpointsAt(server.URL, location)
	r.verifier = gpm.NewVerifier(gpm.VerifierConfig{Realms: []gpm.Realm{r.trusting("gpm-client")}, Now: r.now})
	return r
}

func (r *realm) trusting(callers ...string) gpm.Realm {
	return gpm.Realm{Endpoints: r.endpoints, Callers: callers}
}

func newKey(t testing.TB) jose.JSONWebKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	return jose.JSONWebKey{Key: key, KeyID: rand.Text(), Algorithm: "ES256", Use: "sig"}
}

func (r *realm) publish(keys ...jose.JSONWebKey) {
	list := []any{claims{"kty": "a kind yet to be invented"}}
	for _, key := range keys {
		list = append(list, key.Public())
	}
	r.published.Store(&list)
}

// sign makes a good token but for the changes, in which nil removes a claim.
func (r *realm) sign(key jose.JSONWebKey, changes claims) string {
	all := claims{"iss": r.endpoints.RealmURL(), "sub": "s", "typ": "Bearer", "azp": "gpm-client", "nbf": 0, "exp": r.now().Unix() + 900}
	maps.Copy(all, changes)
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	payload, err := json.Marshal(all)
	require.NoError(r.t, err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(key.Algorithm), Key: key}, nil)
	require.NoError(r.t, err)
	signed, err := signer.Sign(payload)
	require.NoError(r.t, err)
	token, err := signed.CompactSerialize()
	require.NoError(r.t, err)
	return token
}

func (r *realm) verify(token string) error {
	_, err := r.verifier.Verify(r.t.Context(), token)
	return err
}
