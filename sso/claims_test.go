package sso

import (
	"encoding/json"
	"net/url"
	"os"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestGPMsPublishedVectorDecrypts(t *testing.T) {
	text, err := os.ReadFile("testdata/published-vector.json")
	require.NoError(t, err)
	var vector map[string]string
	require.NoError(t, json.Unmarshal(text, &vector))

	for _, spelling := range []string{vector["x-claims"], strings.ReplaceAll(vector["x-claims"], "+", " ")} {
		sealed, err := parseSealedClaims(url.Values{"x-cbc-iv": {vector["x-cbc-iv"]}, "x-claims": {spelling}})
		require.NoError(t, err)
		got, err := sealed.open([]Key{{Key: strings.Repeat("x", 32)}, {Key: vector["key"]}})
		require.NoError(t, err)
		assert.Equal(t, claims{state: "{?state}", authURL: "https://sso.mygp.cz/auth/realms/mygp-cz", signIn: SignIn{
			User: User{
				Subject: "19260239-2340-43ef-b49b-ad585b39eb07", Username: "mpuser1", AltUsername: "sp67347384",
				GivenName: "User 1", FamilyName: "MPL",
			},
			Market: "CZ", BusinessID: "098765432112", CompanyKey: "23b1d7bcdb6fc513ba0edd8957943b6c30425948",
			Claims: map[string]json.RawMessage{},
		}}, got)
	}
}

func TestANameIsReadInEitherQuoting(t *testing.T) {
	for written, want := range map[string]string{
		`'O\'Brien'`: "O'Brien", `"O'Brien"`: "O'Brien", `'say "None": \\'`: `say "None": \`, `'\xe9\u0159'`: "éř", `None`: "", `42`: "42",
	} {
		c, err := readClaims([]byte(`{'sso_subid': 'u', 'auth_url': 'a', 'family_name': ` + written + `, 'more': [True]}`))
		require.NoError(t, err, written)
		assert.Equal(t, want, c.signIn.User.FamilyName)
		assert.JSONEq(t, `[true]`, string(c.signIn.Claims["more"]))
	}
}

func TestClaimsThatAreNearlyRightAreRefused(t *testing.T) {
	const good = `"sso_subid": "u", "auth_url": "a"`
	for text, want := range map[string]string{
		`{` + good + `, "sso_subid": "v"}`:      "repeat a key",
		`{` + good + `, "sso_\u0073ubid": "v"}`: "repeat a key",
		`{` + good + ", \"x\": \"\xc3\"}":       "not UTF-8",
		`{` + good + ", \"x\": \"\x01\"}":       "not a JSON object",
		`{` + good + `} {}`:                     "not a JSON object",
		`{` + good + `, "x": "unclosed}`:        "not a JSON object",
		`{'business_id': 'x', ` + good + `}`:    "not a JSON object",
		`{` + good + `, "business_id": ["1"]}`:  "business_id is not text",
		`{` + good + `, "market": "\u0000"}`:    "market is not text",
		`{"SSO_SUBID": "u", "auth_url": "a"}`:   "lack sso_subid",
	} {
		_, err := readClaims([]byte(text))
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzReadClaims(f *testing.F) {
	f.Add(`{'sso_subid': 'u', 'auth_url': 'a', 'x': "\'", 'y': {'z': None}}`)
	f.Add(`{"sso_subid": "O'Brien\\", "auth_url": "a", "business_id": 12}`)
	f.Add(`', 'sso_subid': 'other`)
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := readClaims([]byte(text)); err == nil {
			require.NotEmpty(t, c.signIn.User.Subject)
			_, err := json.Marshal(c.signIn)
			require.NoError(t, err)
		}
		if json.Valid([]byte(text)) {
			require.Equal(t, text, string(requote(text)), "JSON is left as it is")
		}
		if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
			return
		}
		// Whatever a user calls themselves, it stays their name, in either quoting.
		double, err := json.Marshal(text)
		require.NoError(t, err)
		single := "'" + strings.ReplaceAll(string(double[1:len(double)-1]), "'", `\'`) + "'"
		for _, name := range []string{string(double), single} {
			c, err := readClaims([]byte(`{'given_name': ` + name + `, 'sso_subid': 'u', 'auth_url': 'a'}`))
			require.NoError(t, err)
			require.Equal(t, User{Subject: "u", GivenName: text}, c.signIn.User)
		}
	})
}
