package emulator_test

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/browsertest"
)

const newerKey = "a-newer-key-also-32-bytes-long!!"

// withApp registers a partner's site that shows whatever it is sent. As localhost, it is another site to a browser.
func (r *rig) withApp(change func(*emulator.SignIn)) (site string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		_ = req.ParseForm()
		fmt.Fprintf(w, "<!doctype html><pre id=sent>%s</pre>", html.EscapeString(req.Form.Encode()))
	}))
	r.t.Cleanup(server.Close)
	site = strings.Replace(server.URL, "127.0.0.1", "localhost", 1)
	app := emulator.SignInAt(site)
	app.ClientID, app.ClientSecret = "web", "web secret+"
	app.Keys = []emulator.ClaimsKey{{Cauth: "old", Key: emulator.DefaultClaimsKey}, {Cauth: "new", Key: newerKey}}
	change(&app)
	require.NoError(r.t, r.SetSignIn(app))
	return site
}

func (r *rig) arrival(tab *browsertest.Tab, address string) url.Values {
	r.t.Helper()
	tab.WaitURL(address)
	form, err := url.ParseQuery(tab.Text("#sent"))
	require.NoError(r.t, err)
	return form
}

func decrypt(t *testing.T, form url.Values, key string) []byte {
	t.Helper()
	iv, err := hex.DecodeString(form.Get("x-cbc-iv"))
	require.NoError(t, err)
	data, err := base64.StdEncoding.DecodeString(form.Get("x-claims"))
	require.NoError(t, err)
	block, err := aes.NewCipher([]byte(key))
	require.NoError(t, err)
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(data, data)
	return data[:len(data)-int(data[len(data)-1])]
}

func TestAnInvitedUserChoosesACompanyAndLogsIn(t *testing.T) {
	tab, r := browsertest.Open(t), newRig(t, emulator.Config{})
	site := r.withApp(func(*emulator.SignIn) {})
	second := r.CreateCustomer(emulator.NewCustomer{Name: "Second a.s."})
	invite := func(c emulator.Customer) string {
		return r.api("POST", "/v1/sandbox/users", fmt.Sprintf(`{"customer_key": %q}`, c.Key)).text("invitation_url")
	}
	link := invite(r.customer)
	tab.Go(link)
	tab.Fill("[name=username]", "tester")
	tab.Fill("[name=given_name]", "Žluťoučký")
	tab.Follow("#create-user")
	require.Equal(t, 404, r.get(link).status, "an invitation works once")
	tab.Go(invite(second))
	tab.Screenshot("invitation")
	tab.Follow("[name=existing][value=tester]")
	tab.Follow("#logout")

	tab.Go(r.URL() + "/discovery?cauth=new&state=a%26b")
	tab.Screenshot("login")
	tab.Follow("[name=username][value=tester]")
	tab.Screenshot("companies")
	tab.Click("[name=company][value='" + second.Key + "']")
	var claims map[string]string
	require.NoError(t, json.Unmarshal(decrypt(t, r.arrival(tab, site+"/sso/discovery?state=a%26b"), newerKey), &claims))
	require.Subset(t, claims, map[string]string{
		"state": "a&b", "business_id": second.BusinessID, "company_key": second.Key, "sso_username": "tester",
		"given_name": "Žluťoučký", "market": "cz", "auth_url": r.Issuer(), "channel": "mygp.cz", "language": "CZ",
	})

	provider, err := oidc.NewProvider(t.Context(), claims["auth_url"])
	require.NoError(t, err)
	client := oauth2.Config{ClientID: "web", ClientSecret: "web secret+", Endpoint: provider.Endpoint(), RedirectURL: site + "/sso/callback", Scopes: []string{"openid"}}
	verifier := oauth2.GenerateVerifier()
	tab.Go(client.AuthCodeURL("s", oidc.Nonce("n"), oauth2.S256ChallengeOption(verifier)))
	token, err := client.Exchange(t.Context(), r.arrival(tab, client.RedirectURL).Get("code"), oauth2.VerifierOption(verifier))
	require.NoError(t, err)
	identity, err := provider.Verifier(&oidc.Config{ClientID: "web"}).Verify(t.Context(), token.Extra("id_token").(string))
	require.NoError(t, err)
	require.Equal(t, []string{claims["sso_subid"], "n"}, []string{identity.Subject, identity.Nonce})

	refreshed, err := client.TokenSource(t.Context(), &oauth2.Token{RefreshToken: token.RefreshToken}).Token()
	require.NoError(t, err)
	for _, r.token = range []string{token.AccessToken, refreshed.AccessToken} {
		require.Subset(t, r.get("/v1/user-profiles/self").body, object{"business_id": second.BusinessID, "first_name": "Žluťoučký"})
	}
}

func TestOpenTheServicePostsClaimsUnderTheOldestKey(t *testing.T) {
	tab, r := browsertest.Open(t), newRig(t, emulator.Config{})
	site := r.withApp(func(app *emulator.SignIn) { app.SingleQuotes = true })
	tab.Go(r.URL())
	tab.Click("#open")
	form := r.arrival(tab, site+"/sso/landing")
	require.Equal(t, "old", form.Get("x-cauth"))
	claims := string(decrypt(t, form, emulator.DefaultClaimsKey))
	require.Contains(t, claims, "'sso_username': 'owner-"+r.customer.BusinessID+"'")
	require.NotContains(t, claims, "'state'")

	_, err := r.CreateUser(emulator.User{Username: "clerk", FamilyName: `O'"\`, CustomerKeys: []string{r.customer.Key}})
	require.NoError(t, err)
	tab.Go(r.URL())
	tab.Fill("[name=username]", "clerk")
	tab.Click("#open")
	require.Contains(t, string(decrypt(t, r.arrival(tab, site+"/sso/landing"), emulator.DefaultClaimsKey)), `'family_name': 'O\'"\\'`)
}

func TestALoginIsRefusedWhereARealProviderWouldRefuseIt(t *testing.T) {
	r := newRig(t, emulator.Config{})
	callback := r.withApp(func(*emulator.SignIn) {}) + "/sso/callback"
	_, err := r.CreateUser(emulator.User{Username: "loner"})
	require.NoError(t, err)
	logIn := func(next string) response {
		return r.postForm("/login", url.Values{"username": {"loner"}, "next": {next}})
	}
	require.Equal(t, "/discovery?a", logIn("https://elsewhere.example/discovery?a").header.Get("Location"))
	require.Equal(t, 400, logIn("//elsewhere.example").status)
	cookie, _, _ := strings.Cut(logIn("/discovery").header.Get("Set-Cookie"), ";")

	verifier := oauth2.GenerateVerifier()
	authorize := func(name, value string) (int, url.Values) {
		query := url.Values{
			"client_id": {"web"}, "redirect_uri": {callback}, "response_type": {"code"}, "scope": {"openid"}, "state": {"s"},
			"code_challenge": {oauth2.S256ChallengeFromVerifier(verifier)}, "code_challenge_method": {"S256"},
		}
		query.Set(name, value)
		got := r.send("GET", r.Issuer()+"/protocol/openid-connect/auth?"+query.Encode(), "", "Cookie", cookie)
		location, _ := url.Parse(got.header.Get("Location"))
		return got.status, location.Query()
	}
	for name, want := range map[string]int{"client_id": 400, "redirect_uri": 400, "prompt": 200} {
		status, _ := authorize(name, "login")
		require.Equal(t, want, status, name)
	}
	for name, want := range map[string]string{"response_type": "unsupported_response_type", "scope": "invalid_scope", "code_challenge_method": "invalid_request"} {
		_, result := authorize(name, "plain")
		require.Equal(t, url.Values{"error": {want}, "state": {"s"}}, result)
	}

	for _, wrong := range [][]string{{"code_verifier", "other"}, {"code_verifier", ""}, {"redirect_uri", callback + "/"}, nil} {
		_, result := authorize("nonce", "n")
		form := []string{"client_id", "web", "client_secret", "web secret+", "code", result.Get("code"), "redirect_uri", callback, "code_verifier", verifier}
		require.Equal(t, wrong == nil, r.grant("authorization_code", append(form, wrong...)...).status == 200, wrong)
		require.Equal(t, "invalid_grant", r.grant("authorization_code", form...).text("error"), "a code works once")
	}
	require.Equal(t, "unauthorized_client", r.grant("client_credentials", "client_id", "web", "client_secret", "web secret+").text("error"))

	for query, want := range map[string]string{
		"cauth=retired&state=s":                      "no active key",
		"cauth=old&state=" + strings.Repeat("s", 65): "1 to 64",
		"cauth=old&state=s":                          "paired with no company",
	} {
		require.Contains(t, r.send("GET", "/discovery?"+query, "", "Cookie", cookie).raw, want)
	}
	require.Equal(t, 403, r.postForm("/shop/open", url.Values{"customer": {r.customer.Key}, "username": {"loner"}}).status)
}
