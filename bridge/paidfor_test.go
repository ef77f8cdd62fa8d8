package bridge_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

// paidFor signs a user of the realm in with some claims, and returns the ids of the subscriptions that are found.
func paidFor(r *testrig.Rig, realm *emulator.Emulator, claims string) (ids []any) {
	text := fmt.Appendf(nil, `{"sso_subid": "u", "auth_url": %q, %s}`, realm.Issuer(), claims)
	pad, iv := aes.BlockSize-len(text)%aes.BlockSize, []byte(rand.Text()[:aes.BlockSize])
	text = append(text, bytes.Repeat([]byte{byte(pad)}, pad)...)
	block, _ := aes.NewCipher([]byte(emulator.DefaultClaimsKey))
	cipher.NewCBCEncrypter(block, iv).CryptBlocks(text, text)
	form := url.Values{"x-cauth": {emulator.DefaultCauth}, "x-cbc-iv": {hex.EncodeToString(iv)}, "x-claims": {base64.StdEncoding.EncodeToString(text)}}

	browser := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := browser.PostForm(r.Service.URL()+"/sso/landing", form)
	require.NoError(r.T, err)
	require.NoError(r.T, response.Body.Close())
	app, err := response.Location()
	require.NoError(r.T, err)
	signIn := r.AsAdmin(http.MethodPost, "/v1/signins/redeem", fmt.Sprintf(`{"code": %q}`, app.Query().Get("code")))
	for _, subscription := range signIn.JSON["subscriptions"].([]any) {
		ids = append(ids, subscription.(map[string]any)["id"])
	}
	return ids
}

func TestSignInFindsWhatWasPaidForThroughAnyRealm(t *testing.T) {
	t.Parallel()
	r := testrig.Prepare(t, withSignIn)
	cz, global := r.GPM, testrig.NewEmulator(t, emulator.Config{Location: "global", AcceptUnknown: true})
	r.Config.GPM.Locations[gpm.Global] = testrig.LocationOf(global)
	r.Start(bridge.Options{})
	buy := func(market, businessID string) []any {
		order := fmt.Sprintf(`{"market": %q, "business_id": %q, "company_key": %q, "offer_id": "o"}`, market, businessID, strings.ToLower(market)+businessID)
		id := r.Send(http.MethodPost, r.Service.URL()+"/subscriptions", global.CallerToken(), order).JSON["subscription_id"].(string)
		r.Until(id, "the activation", func(s *models.Subscription) bool { return s.Status == models.Active })
		return []any{id}
	}
	listed := global.CreateCustomer(emulator.NewCustomer{}).BusinessID // GPM knows it to be Czech.
	czech, slovak, alone := buy("CZ", "1"), buy("SK", "1"), buy("SK", "2")
	buy("SK", listed)

	assert.Equal(t, czech, paidFor(r, cz, `"business_id": "1"`))
	assert.Equal(t, slovak, paidFor(r, cz, `"business_id": "1", "market": "sk"`))
	assert.Equal(t, slovak, paidFor(r, cz, `"company_key": "sk1"`))
	assert.Equal(t, slovak, paidFor(r, global, `"company_key": "sk1", "business_id": "1"`))
	assert.Equal(t, alone, paidFor(r, global, `"business_id": "2"`))
	assert.Empty(t, paidFor(r, global, `"business_id": "1"`), "two companies have that id")
	assert.Empty(t, paidFor(r, cz, `"business_id": "2"`), "the Czech company has not paid")
	assert.Empty(t, paidFor(r, global, `"business_id": "`+listed+`"`), "nor has this one")
}
