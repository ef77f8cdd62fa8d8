package gpm_test

import (
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
)

func TestATokenIsJudgedByItsClaims(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	now := r.now().Unix()
	for name, c := range map[string]struct {
		changes claims
		want    error
	}{
		"no audience":            {nil, nil},
		"several audiences":      {claims{"aud": []string{"account", "other"}}, nil},
		"a clock slightly ahead": {claims{"nbf": now + 20}, nil},
		"not yet valid":          {claims{"nbf": now + 120}, gpm.ErrInvalidToken},
		"expired":                {claims{"exp": now - 1}, gpm.ErrInvalidToken},
		"no expiry":              {claims{"exp": nil}, gpm.ErrInvalidToken},
		"another issuer":         {claims{"iss": r.endpoints.RealmURL() + "2"}, gpm.ErrInvalidToken},
		"an ID token":            {claims{"typ": "ID"}, gpm.ErrInvalidToken},
		"no type":                {claims{"typ": nil}, gpm.ErrInvalidToken},
		"another client":         {claims{"azp": "a-partner"}, gpm.ErrUnknownCaller},
		"no client":              {claims{"azp": nil}, gpm.ErrUnknownCaller},
	} {
		assert.ErrorIs(t, r.verify(r.sign(r.key, c.changes)), c.want, name)
	}
}

func TestOnlyTheRealmsSigningKeysCount(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	forEncryption, impostor := newKey(t), newKey(t)
	forEncryption.Use, impostor.KeyID = "enc", r.key.KeyID
	r.publish(forEncryption, r.key)
	good := strings.Split(r.sign(r.key, nil), ".")
	for name, token := range map[string]string{
		"an encryption key": r.sign(forEncryption, nil),
		"another key":       r.sign(impostor, nil),
		"HMAC":              r.sign(jose.JSONWebKey{Key: make([]byte, 32), KeyID: r.key.KeyID, Algorithm: "HS256"}, nil),
		"no algorithm":      base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + good[1] + ".",
		"other claims":      good[0] + "." + strings.Split(r.sign(r.key, claims{"sub": "x"}), ".")[1] + "." + good[2],
		"too long":          r.sign(r.key, claims{"pad": strings.Repeat("x", 32<<10)}),
	} {
		assert.ErrorIs(t, r.verify(token), gpm.ErrInvalidToken, name)
	}
}

func TestEachRealmSpeaksOnlyForItself(t *testing.T) {
	cz, sk := newRealm(t, gpm.CZ), newRealm(t, gpm.SK)
	cz.verifier.SetRealms([]gpm.Realm{cz.trusting("gpm-client"), sk.trusting("gpm-sk")})
	caller, err := cz.verifier.Verify(t.Context(), sk.sign(sk.key, claims{"azp": "gpm-sk"}))
	require.NoError(t, err)
	assert.Equal(t, gpm.Caller{Location: gpm.SK, ClientID: "gpm-sk"}, caller)
	assert.ErrorIs(t, cz.verify(sk.sign(sk.key, nil)), gpm.ErrUnknownCaller)
	assert.ErrorIs(t, cz.verify(cz.sign(sk.key, nil)), gpm.ErrInvalidToken)
}

func TestAnAcceptedTokenStillExpires(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	token := r.sign(r.key, claims{"exp": r.now().Unix() + 10})
	require.NoError(t, r.verify(token))
	r.advance(11 * time.Second)
	assert.ErrorIs(t, r.verify(token), gpm.ErrInvalidToken)
}

func TestANewKeyWorksAtOnceAndARemovedOneStops(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	old, next := r.sign(r.key, nil), newKey(t)
	require.NoError(t, r.verify(old))
	r.publish(next)
	assert.NoError(t, r.verify(r.sign(next, nil)))
	assert.ErrorIs(t, r.verify(old), gpm.ErrInvalidToken)
}

func TestARemovedKeyStopsThoughNoNewOneIsSeen(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	token := r.sign(r.key, nil)
	require.NoError(t, r.verify(token))
	r.publish(newKey(t))
	r.advance(5 * time.Minute)
	assert.Eventually(t, func() bool { return errors.Is(r.verify(token), gpm.ErrInvalidToken) }, 10*time.Second, time.Millisecond)
}

func TestKnownKeysServeForADayOfOutage(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	require.NoError(t, r.verify(r.sign(r.key, nil)))
	r.published.Store(nil)
	r.advance(23 * time.Hour)
	assert.NoError(t, r.verify(r.sign(r.key, nil)))
	assert.ErrorIs(t, r.verify(r.sign(newKey(t), nil)), gpm.ErrKeysUnavailable, "it may be a new key, so it is not called invalid")
	assert.ErrorContains(t, r.verifier.CheckKeys(t.Context(), gpm.CZ), "502")

	r.advance(2 * time.Hour)
	assert.ErrorIs(t, r.verify(r.sign(r.key, nil)), gpm.ErrKeysUnavailable)
	r.publish(r.key)
	assert.NoError(t, r.verify(r.sign(r.key, nil)))
}

func TestAFloodOfUnknownKeysCausesFewFetchesAndBlocksNobody(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	assert.Zero(t, r.fetches.Load(), "nothing is fetched at the start")
	var flood []string
	for range 200 {
		flood = append(flood, r.sign(newKey(t), nil))
	}
	atOnce(len(flood), func(i int) { assert.ErrorIs(t, r.verify(flood[i]), gpm.ErrInvalidToken) })
	assert.NoError(t, r.verify(r.sign(r.key, nil)))
	assert.LessOrEqual(t, r.fetches.Load(), int64(3))

	next := newKey(t)
	r.publish(next)
	r.advance(2 * time.Second)
	assert.NoError(t, r.verify(r.sign(next, nil)), "a rotation in the flood")
}

func TestNewCallersApplyAtOnceAndKeysAreKept(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	token := r.sign(r.key, nil)
	require.NoError(t, r.verify(token))
	r.verifier.SetRealms([]gpm.Realm{r.trusting("another")})
	assert.ErrorIs(t, r.verify(token), gpm.ErrUnknownCaller)
	assert.EqualValues(t, 1, r.fetches.Load())
}

func TestAnIDTokenMustBeForTheClient(t *testing.T) {
	r := newRealm(t, gpm.CZ)
	for name, c := range map[string]struct {
		changes claims
		want    error
	}{
		"Keycloak's":       {claims{"typ": "ID", "aud": "my-app", "azp": "my-app"}, nil},
		"a plain one":      {claims{"typ": nil, "aud": "my-app", "azp": nil}, nil},
		"an access token":  {claims{"aud": "my-app", "azp": "my-app"}, gpm.ErrInvalidToken},
		"another audience": {claims{"typ": "ID", "aud": "other", "azp": nil}, gpm.ErrInvalidToken},
		"another party":    {claims{"typ": "ID", "aud": "my-app", "azp": "other"}, gpm.ErrInvalidToken},
		"another issuer":   {claims{"typ": "ID", "aud": "my-app", "azp": nil, "iss": "other"}, gpm.ErrInvalidToken},
	} {
		_, err := r.verifier.VerifyIDToken(t.Context(), gpm.CZ, "my-app", r.sign(r.key, c.changes))
		assert.ErrorIs(t, err, c.want, name)
	}
}

// The fuzzer cannot sign, so whatever it makes up must be refused, and in harmless words.
func FuzzVerify(f *testing.F) {
	r := newRealm(f, gpm.CZ)
	impostor := newKey(f)
	impostor.KeyID = r.key.KeyID
	f.Add(`{"alg":"ES256","kid":"KEY"}`, `{"iss":"REALM","typ":"Bearer","azp":"gpm-client","exp":9999999999}`)
	f.Add(`{"alg":"RS256","crit":["b64"],"b64":false}`, `{"iss":"\u001b[2J","nbf":1e300}`)
	f.Add(`{"alg":"none","jwk":{}}`, `[]`)
	signature := strings.Split(r.sign(impostor, nil), ".")[2]
	fill := strings.NewReplacer("KEY", r.key.KeyID, "REALM", r.endpoints.RealmURL())
	encode := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(fill.Replace(text))) }
	f.Fuzz(func(t *testing.T, header, payload string) {
		for _, token := range []string{header, encode(header) + "." + encode(payload) + "." + signature} {
			_, err := r.verifier.Verify(t.Context(), token)
			require.ErrorIs(t, err, gpm.ErrInvalidToken)
			require.False(t, strings.ContainsAny(err.Error(), "\x1b\r\n"), err)
		}
	})
}
