package companylogin

import (
	"cmp"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
)

// The console's tests have a real provider. This one says what a real one would not.
func TestOnlyAGoodIDTokenOfThisAttemptSignsAPersonIn(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	keys, said := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: key.Public(), KeyID: "1", Algorithm: oidc.RS256}}}, claims{}
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			keys.ServeHTTP(w, r)
			return
		}
		text, _ := json.Marshal(said)
		w.Header().Set("Content-Type", "application/json")
		if said["error"] != nil {
			w.WriteHeader(http.StatusBadRequest)
			_, _ = w.Write(text)
			return
		}
		accessToken := oidctest.SignIDToken(key, "1", oidc.RS256, cmp.Or(said.text("in the access token"), "{}"))
		_ = json.NewEncoder(w).Encode(claims{"access_token": accessToken, "id_token": oidctest.SignIDToken(key, "1", oidc.RS256, string(text))})
	}))
	defer provider.Close()
	keys.SetIssuer(provider.URL)
	settings := config.AdminOIDC{Issuer: provider.URL, ClientID: "console", Claim: "realm.roles", Roles: map[string]string{"Support": "operator"}}
	login := New(settings, func() string { return "" })
	finish := func(changes claims) (Person, error) {
		said = claims{
			"iss": provider.URL, "aud": "console", "sub": "7", "nonce": "n", "exp": time.Now().Add(time.Minute).Unix(),
			"email": "ops@example.com", "realm": claims{"roles": []any{1, "Support"}},
		}
		maps.Copy(said, changes)
		return login.Finish(t.Context(), Attempt{Nonce: "n"}, "code")
	}

	for name, changes := range map[string]claims{
		"ops@example.com":     {"realm": nil, "realm.roles": "Support"},
		"oidc:gpm":            {"email_verified": false, "preferred_username": "gpm"},
		"oidc:7":              {"email": "gpm"},
		"zitadel@example.com": {"email": "zitadel@example.com", "realm.roles": claims{"Support": claims{"1001": "example.com"}}},
	} {
		person, err := finish(changes)
		require.NoError(t, err)
		assert.Equal(t, name, person.Name)
		role, _ := login.Role(person)
		assert.EqualValues(t, "operator", role)

		settings.ClientID = "another"
		_, err = New(settings, nil).Role(person)
		assert.ErrorContains(t, err, "has changed")
	}
	for want, changes := range map[string]claims{
		"another sign-in": {"nonce": "m"}, "expired": {"exp": 1}, "audience": {"aud": "shop"}, "different provider": {"iss": "http://127.0.0.1:9"},
		"another client": {"aud": []string{"console", "shop"}, "azp": "shop"}, "names nobody": {"sub": ""},
		"too many groups":          {"realm": nil, "_claim_names": claims{"realm.roles": "src1"}, "_claim_sources": claims{"src1": claims{"endpoint": "http://127.0.0.1:9"}}},
		"in the access token only": {"realm": nil, "in the access token": `{"realm": {"roles": ["Support"]}}`},
		"invalid_client AADSTS7000222: The secret has expired": {"error": "invalid_client", "error_description": "AADSTS7000222: The secret has expired"},
	} {
		_, err := finish(changes)
		assert.ErrorContains(t, err, want)
	}
	for want, changes := range map[string]claims{`gave no "realm.roles"`: {"realm": 1}, "has one: support": {"realm.roles": "support"}} {
		person, err := finish(changes)
		require.NoError(t, err)
		_, err = login.Role(person)
		assert.ErrorContains(t, err, want)
	}

	settings.ClientID, settings.Claim, settings.Roles = "console", "email", map[string]string{"ops@example.com": "operator"}
	login = New(settings, func() string { return "" })
	for _, c := range []struct {
		said     claims
		verified bool
	}{
		{claims{"email_verified": true}, true}, {claims{"email_verified": "true"}, true}, {claims{}, true},
		{claims{"email_verified": false}, false}, {claims{"email_verified": "False"}, false}, {claims{"xms_edov": false}, false},
	} {
		person, err := finish(c.said)
		require.NoError(t, err)
		role, err := login.Role(person)
		assert.Equal(t, c.verified, role == "operator", "%v: %v", c.said, err)
	}
}
