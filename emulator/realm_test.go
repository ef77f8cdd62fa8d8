package emulator_test

import (
	"net/url"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
)

func (r *rig) verifyAsPartner(token string) error {
	provider, err := oidc.NewProvider(r.t.Context(), r.Issuer())
	require.NoError(r.t, err)
	_, err = provider.Verifier(&oidc.Config{ClientID: "account"}).Verify(r.t.Context(), token)
	return err
}

func TestATokenOutlivesOneRotationButNotTwo(t *testing.T) {
	r := newRig(t, emulator.Config{Location: "SK"})
	require.Equal(t, r.URL()+"/auth/realms/mygp-sk", r.Issuer())
	old := r.CallerToken()
	require.Equal(t, old, r.CallerToken(), "it is cached")

	r.RotateKeys()
	require.NoError(t, r.verifyAsPartner(old))
	require.NotEqual(t, old, r.CallerToken())
	require.Equal(t, 200, r.send("POST", "/emulator/rotate-keys", "").status)
	require.Error(t, r.verifyAsPartner(old))
	require.NoError(t, r.verifyAsPartner(r.CallerToken()))
	require.Equal(t, "enc", r.get(r.Issuer() + "/protocol/openid-connect/certs").list("keys")[0]["use"])
}

func TestBothGrantsNeedTheSecretAndEndWithARevocation(t *testing.T) {
	r := newRig(t, emulator.Config{})
	first := r.grant("client_credentials")
	require.EqualValues(t, 900, first.body["expires_in"])
	refresh := []string{"refresh_token", first.text("refresh_token")}
	r.token = r.grant("refresh_token", refresh...).text("access_token")
	require.Equal(t, 200, r.get("/v1/companies").status)

	require.Equal(t, 401, r.grant("client_credentials", "client_secret", "wrong").status)
	require.Equal(t, 401, r.grant("refresh_token", append(refresh, "client_secret", "")...).status)
	require.Equal(t, "invalid_grant", r.grant("refresh_token", "refresh_token", r.token).text("error"))
	require.Equal(t, "unsupported_grant_type", r.grant("password").text("error"))
	basic := "Basic dmVuZG9yLWFwcDp2ZW5kb3Itc2VjcmV0"
	require.Equal(t, 200, r.postForm(r.Issuer()+"/protocol/openid-connect/token", url.Values{"grant_type": {"client_credentials"}}, "Authorization", basic).status)

	require.Equal(t, 200, r.send("POST", "/emulator/revoke-tokens", "").status)
	require.Equal(t, 401, r.get("/v1/companies").status)
	require.Equal(t, "invalid_grant", r.grant("refresh_token", refresh...).text("error"))
	r.token = r.grant("client_credentials").text("access_token")
	require.Equal(t, 200, r.get("/v1/companies").status)
	require.NotContains(t, r.get("/emulator/calls").raw, emulator.DefaultClientSecret)
}

func TestTheTokenEndpointIsThrottled(t *testing.T) {
	r := newRig(t, emulator.Config{TokensPerMinute: 2, NoRefreshTokens: true})
	require.NotContains(t, r.grant("client_credentials").body, "refresh_token")
	refused := r.grant("client_credentials")
	require.Equal(t, 429, refused.status)
	require.Equal(t, "30", refused.header.Get("Retry-After"))
	require.Equal(t, 3, r.CallCount(emulator.Tokens))
}

func TestEachAPIWantsItsOwnKindOfToken(t *testing.T) {
	r := newRig(t, emulator.Config{})
	const partner = emulator.DefaultClientID
	sandbox := "/v1/sandbox/customers/" + r.customer.Key + "/subscriptions"
	for name, c := range map[string]struct {
		token, path string
		status      int
	}{
		"none":            {"", "/v1/companies", 401},
		"no JWT":          {"a.b.c", "/v1/companies", 401},
		"expired":         {r.signed(object{"azp": partner, "exp": time.Now().Add(-time.Minute).Unix()}), "/v1/companies", 401},
		"another realm's": {r.signed(object{"azp": partner, "iss": "elsewhere"}), "/v1/companies", 401},
		"a refresh token": {r.grant("client_credentials").text("refresh_token"), "/v1/companies", 401},
		"GPM's own":       {r.CallerToken(), "/v1/companies", 403},
		"a user's":        {r.signed(object{"azp": partner, "preferred_username": "u"}), "/v1/companies", 403},
		"without a scope": {r.signed(object{"azp": partner}), sandbox, 403},
		"not a user's":    {r.token, "/v1/user-profiles/self", 403},
		"with no company": {r.signed(object{"preferred_username": "u"}), "/v1/user-profiles/self", 404},
	} {
		got := r.send("GET", c.path, "", "Authorization", "Bearer "+c.token, "RequestID", "Echo-Me")
		require.Equal(t, c.status, got.status, name)
		require.Equal(t, "Echo-Me", got.header.Get("RequestID"), name)
		require.NotEmpty(t, got.text("description"), name)
	}
}

func TestABadConfigIsNamed(t *testing.T) {
	const address = "http://127.0.0.1:1"
	for want, cfg := range map[string]emulator.Config{
		"emulator's URL": {},
		"location":       {URL: address, Location: "de"},
		"partner's URL":  {URL: address, PartnerURL: "localhost:8080"},
		"sign-in URL":    {URL: address, SignIn: emulator.SignIn{LandingURL: "javascript:1"}},
		"32 characters":  {URL: address, SignIn: emulator.SignIn{Keys: []emulator.ClaimsKey{{Cauth: "a", Key: "short"}}}},
		"at least 2s":    {URL: address, TokenLifetime: -time.Second},
	} {
		_, err := emulator.New(cfg)
		require.ErrorContains(t, err, want)
	}
}
