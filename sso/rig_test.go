package sso_test

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/sso"
)

const (
	publicURL = "https://vendor.test"
	appURL    = "https://app.test/signed-in?tenant=7"
)

var (
	oldKey = sso.Key{CAuth: "old", Key: "the-old-key-of-thirty-two-bytes!"}
	newKey = sso.Key{CAuth: "new", Key: "the-new-key-of-thirty-two-bytes!"}
)

type claims = map[string]any

// A rig is a vendor's sign-in, with the emulator as GPM. Each request meets a new handler, as it might in production.
type rig struct {
	t        *testing.T
	config   sso.Config
	gpm      *emulator.Emulator
	customer emulator.Customer
	user     emulator.User
	store    *watchedStore
	results  []sso.Result
	ahead    time.Duration
}

func newRig(t *testing.T) *rig {
	marketplace, err := emulator.Listen("127.0.0.1:0", emulator.Config{SignIn: registration()})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, marketplace.Close()) })
	r := &rig{t: t, gpm: marketplace, store: &watchedStore{}, customer: marketplace.CreateCustomer(emulator.NewCustomer{})}
	r.user = r.addUser("rehor")
	r.config = sso.Config{
		PublicURL: publicURL + "/", AppURL: appURL, Keys: []sso.Key{oldKey}, Store: r.store,
		Now:      func() time.Time { return time.Now().Add(r.ahead) },
		OnResult: func(_ context.Context, result sso.Result) { r.results = append(r.results, result) },
	}
	r.trust(marketplace.URL(), "sign-in", "a secret: +%&")
	return r
}

func registration() emulator.SignIn {
	app := emulator.SignInAt(publicURL)
	app.ClientID, app.ClientSecret = "sign-in", "a secret: +%&"
	app.Keys = []emulator.ClaimsKey{{Cauth: oldKey.CAuth, Key: oldKey.Key}, {Cauth: newKey.CAuth, Key: newKey.Key}}
	return app
}

func (r *rig) trust(address, clientID, secret string) {
	r.config.Start = gpm.Endpoints{Location: gpm.CZ, BaseURL: address, APIURL: address}
	r.config.Realms = []sso.Realm{{Endpoints: r.config.Start, ClientID: clientID, ClientSecret: secret}}
}

func (r *rig) addUser(name string) emulator.User {
	user, err := r.gpm.CreateUser(emulator.User{Username: name, GivenName: "Řehoř", FamilyName: "O'Šťastný", CustomerKeys: []string{r.customer.Key}})
	require.NoError(r.t, err)
	return user
}

func (r *rig) handler() *sso.Handler {
	handler, err := sso.New(r.config)
	require.NoError(r.t, err)
	return handler
}

func (r *rig) redeem(arrival reply) sso.SignIn {
	r.t.Helper()
	require.NotEmpty(r.t, arrival.code(), "ended at %s with %d; results: %v", arrival.url, arrival.status, r.results)
	signIn, err := r.handler().Redeem(r.t.Context(), arrival.code())
	require.NoError(r.t, err)
	return signIn
}

func (r *rig) requireRefused(page reply, outcome sso.Outcome) {
	r.t.Helper()
	require.GreaterOrEqual(r.t, page.status, http.StatusBadRequest)
	result := r.results[len(r.results)-1]
	require.Equal(r.t, outcome, result.Outcome, result.Err)
	require.Contains(r.t, page.text, "<code>"+result.Reference+"</code>")
}

// form is what GPM would post for the rig's user, but for the changes.
func (r *rig) form(key sso.Key, changes claims) url.Values {
	all := claims{"sso_subid": r.user.ID, "business_id": "012", "auth_url": r.config.Start.RealmURL()}
	maps.Copy(all, changes)
	text, err := json.Marshal(all)
	require.NoError(r.t, err)
	return seal(key, string(text))
}

func seal(key sso.Key, text string) url.Values {
	pad := aes.BlockSize - len(text)%aes.BlockSize
	sealed := append([]byte(text), bytes.Repeat([]byte{byte(pad)}, pad)...)
	iv := make([]byte, aes.BlockSize)
	rand.Read(iv)
	block, _ := aes.NewCipher([]byte(key.Key))
	cipher.NewCBCEncrypter(block, iv).CryptBlocks(sealed, sealed)
	return formOf(key, append(iv, sealed...))
}

// formOf takes the first block as the IV. blocksOf undoes it.
func formOf(key sso.Key, blocks []byte) url.Values {
	return url.Values{
		"x-cauth": {key.CAuth}, "x-cbc-iv": {hex.EncodeToString(blocks[:aes.BlockSize])},
		"x-claims": {base64.StdEncoding.EncodeToString(blocks[aes.BlockSize:])},
	}
}

func blocksOf(form url.Values) []byte {
	iv, _ := hex.DecodeString(form.Get("x-cbc-iv"))
	sealed, _ := base64.StdEncoding.DecodeString(form.Get("x-claims"))
	return append(iv, sealed...)
}

type watchedStore struct {
	sso.MemoryStore
	written []byte
	err     error
}

func (s *watchedStore) Put(ctx context.Context, key string, value []byte, expires time.Time) (bool, error) {
	if s.err != nil {
		return false, s.err
	}
	s.written = append(append(s.written, key...), value...)
	return s.MemoryStore.Put(ctx, key, value, expires)
}

func (s *watchedStore) Take(ctx context.Context, key string) ([]byte, bool, error) {
	if s.err != nil {
		return nil, false, s.err
	}
	return s.MemoryStore.Take(ctx, key)
}
