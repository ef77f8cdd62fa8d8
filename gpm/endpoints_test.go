package gpm_test

import (
	"encoding/json"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
)

func TestAddressesFollowFromLocationAndEnvironment(t *testing.T) {
	live, uat := gpm.EndpointsFor(gpm.Live, gpm.Global), gpm.EndpointsFor(gpm.UAT2, gpm.SK)
	assert.Equal(t, "https://api.mygp.global", live.APIURL)
	assert.Equal(t, "https://mygp.global/discovery", live.DiscoveryURL())
	assert.Equal(t, "https://mygp.global/auth/realms/mygp-global/protocol/openid-connect/token", live.TokenURL())
	assert.Equal(t, "https://uat2-api.mygp.sk", uat.APIURL)
	assert.Equal(t, "https://uat2.mygp.sk/auth/realms/mygp-sk/protocol/openid-connect/certs", uat.KeysURL())
}

func TestARealmHasTwoNamesAndNoOther(t *testing.T) {
	cz := gpm.EndpointsFor(gpm.Live, gpm.CZ)
	for issuer, want := range map[string]bool{
		"https://mygp.cz/auth/realms/mygp-cz":      true,
		"https://sso.mygp.cz/auth/realms/mygp-cz/": true,
		"https://uat1.mygp.cz/auth/realms/mygp-cz": false,
		"https://mygp.cz/auth/realms/mygp-cz2":     false,
		"":                                         false,
	} {
		assert.Equal(t, want, cz.HasIssuer(issuer), issuer)
	}
}

func TestNamesAreReadInEitherCase(t *testing.T) {
	location, err := gpm.ParseLocation(" AT ")
	require.NoError(t, err)
	assert.Equal(t, gpm.German, location.Locale())
	env, err := gpm.ParseEnvironment("UAT1")
	require.NoError(t, err)
	assert.Equal(t, gpm.UAT1, env)

	_, err = gpm.ParseLocation("de")
	assert.ErrorContains(t, err, "use cz, sk, at, ro or global")
	_, err = gpm.ParseEnvironment("prod")
	assert.ErrorContains(t, err, "use live, uat1 or uat2")
}

func TestAClientNeedsAddressesAndWholeCredentials(t *testing.T) {
	_, err := gpm.NewClient(gpm.Config{})
	assert.ErrorContains(t, err, "start from EndpointsFor")
	_, err = gpm.NewClient(gpm.Config{Endpoints: gpm.EndpointsFor(gpm.UAT1, gpm.CZ), ClientID: "my-app"})
	assert.ErrorContains(t, err, "both a ClientID and a ClientSecret")
}

func TestEverySpellingOfTimeIsReadAndKept(t *testing.T) {
	for text, want := range map[string]string{
		"2018-05-12":                  "2018-05-12T00:00:00Z",
		"2020-09-27T10:16:12":         "2020-09-27T10:16:12Z",
		"2020-09-27 10:16:12.5":       "2020-09-27T10:16:12.5Z",
		"2020-04-27T21:33:20.566451Z": "2020-04-27T21:33:20.566451Z",
		"2020-04-27T21:33:20+0200":    "2020-04-27T19:33:20Z",
	} {
		var got gpm.Time
		require.NoError(t, json.Unmarshal([]byte(strconv.Quote(text)), &got))
		assert.Equal(t, want, got.Time.UTC().Format(time.RFC3339Nano))
		assert.Equal(t, text, got.String())
	}
	var none gpm.Time
	require.NoError(t, json.Unmarshal([]byte("null"), &none))
	assert.True(t, none.IsZero())
}
