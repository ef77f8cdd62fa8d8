package cli

import (
	"encoding/json"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
)

func TestMerchantCommandsShowWhatGPMHolds(t *testing.T) {
	customer := useEmulator(t).CreateCustomer(emulator.NewCustomer{Name: "Šťastná koala"})
	shop := customer.Locations[0]
	for want, args := range map[string][]string{
		`^BUSINESS ID +NAME.*\n` + customer.BusinessID + ` +Šťastná koala +\d{4}-`: {"companies"},
		`Name +Šťastná koala\nAddress +\S.*, CZ\n`:                                 {"company", customer.BusinessID},
		`\n` + shop.MID + ` .* outlet `:                                            {"locations", customer.BusinessID},
		`Type +outlet\nBusiness id +` + customer.BusinessID:                        {"location", shop.MID},
		`^NUMBER .*\n` + shop.Terminals[0] + ` .*\n` + shop.Terminals[1]:           {"terminals", shop.MID},
		`MID +` + shop.MID:                         {"terminal", " " + shop.Terminals[0] + "\r"},
		`^ID +STATUS +OFFER +CREATED +MODIFIED\n$`: {"subscriptions", customer.BusinessID},
	} {
		assert.Regexp(t, want, succeed(t, append([]string{"merchant"}, args...)...))
	}
	assert.Equal(t, "Šťastná koala", succeedAs[map[string]any](t, "merchant", "company", customer.BusinessID)["company_name"])
	assert.Regexp(t, `GPM answered 404 .*\(RequestID `, fail(t, "merchant", "company", "0"))
}

func TestALongListComesWhole(t *testing.T) {
	marketplace := useEmulator(t)
	for range 230 {
		marketplace.CreateCustomer(emulator.NewCustomer{})
	}
	assert.Len(t, succeedAs[[]any](t, "merchant", "companies"), 230)
}

func TestAListThatBreaksOffPrintsNothing(t *testing.T) {
	useStub(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Has("offset") {
			w.WriteHeader(http.StatusForbidden)
		}
		fmt.Fprint(w, `{"count": 2, "next": "?offset=1", "results": [{"business_id": "1"}]}`)
	})
	assert.Contains(t, fail(t, "merchant", "companies", "--json"), "403")
}

func TestHostileTextStaysText(t *testing.T) {
	const name = "a\x1b[2J\u009b\u202e\n\tb\U000e0041<&>"
	useStub(t, func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(map[string]string{"company_name": name})
	})
	assert.Contains(t, succeed(t, "merchant", "company", "1"), `Name         a\x1b[2J\u009b\u202e\n\tb\U000e0041<&>`+"\n")
	assert.Contains(t, succeed(t, "merchant", "company", "1", "--json"), `"a\u001b[2J\u009b\u202e\n\tb\udb40\udc41<&>"`)
	assert.Equal(t, name, succeedAs[map[string]any](t, "merchant", "company", "1")["company_name"])
	assert.NotContains(t, fail(t, "merchant", "companies", "--config", name), "\x1b")
}

func TestAProfileIsReadWithTheUsersToken(t *testing.T) {
	useStub(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"email": %q}`, r.Header.Get("Authorization"))
	})
	t.Setenv("GPMBRIDGE_GPM_LOCATIONS_CZ_CLIENT_SECRET", "${NOT_SET}")
	assert.Contains(t, fail(t, "merchant", "profile"), "--token-file")
	for _, stdin := range []string{"ab\n", "\uFEFFBearer ab\r\n", "\xff\xfea\x00b\x00"} {
		got := runApp(t, stdin, "merchant", "profile", "--token-file", "-")
		require.Contains(t, got.stdout, "Bearer ab\n", got.stderr)
	}
	assert.Contains(t, runApp(t, `{"access_token": "ab"}`, "merchant", "profile", "--token-file", "-").stderr, "not an access token")
	t.Setenv(userTokenVariable, "cd")
	assert.Contains(t, succeed(t, "merchant", "profile"), "Bearer cd\n")
}
