//go:build unix

package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func (o *operator) signedIn() bool { return o.get("/").path == "/" }

func (o *operator) cookie() *http.Cookie {
	address, err := url.Parse(o.rig.Service.AdminURL())
	require.NoError(o.rig.T, err)
	return o.client.Jar.Cookies(address)[0]
}

func TestNothingIsShownOrChangedWithoutASessionAndItsOwnForm(t *testing.T) {
	rig := testrig.New(t)
	id := rig.Active("MID1")
	path, stranger := "/subscriptions/"+id, newOperator(rig)
	for _, private := range []string{"/", "/subscriptions", "/subscriptions.csv", path, path + "/plan"} {
		assert.Equal(t, "/login?next="+url.QueryEscape(private), stranger.get(private).path)
	}
	assert.Equal(t, http.StatusUnauthorized, stranger.post(path+"/cease").status)
	assert.Equal(t, http.StatusUnauthorized, stranger.post(path+"/attributes").status)
	for _, wrong := range []string{"", "hunter2"} {
		assert.Equal(t, http.StatusUnauthorized, stranger.post("/login", "token", wrong).status)
	}

	o := signIn(rig)
	for _, token := range []string{"", signIn(rig).formToken} {
		assert.Equal(t, http.StatusForbidden, o.post(path+"/cease", "csrf", token).status)
	}
	for _, header := range []map[string]string{{"Sec-Fetch-Site": "same-site"}, {"Origin": "http://127.0.0.1:9"}} {
		assert.Equal(t, http.StatusForbidden, o.send(http.MethodPost, path+"/cease", url.Values{"csrf": {o.formToken}}, header).status)
		assert.Equal(t, http.StatusForbidden, stranger.send(http.MethodPost, "/login", url.Values{"token": {testrig.AdminToken}}, header).status)
	}
	assert.Equal(t, http.StatusNotFound, o.get(path+"/cease").status)
	assert.Equal(t, http.StatusBadRequest, o.post(path+"/cease", "reason", strings.Repeat("x", 65<<10)).status)
	assert.EqualValues(t, 1, rig.Subscription(id).Version)
	assert.Contains(t, o.get("/").header.Get("Content-Security-Policy"), "default-src 'none'")
	assert.NotRegexp(t, "hunter2|"+testrig.AdminToken+"|"+o.cookie().Value, rig.Log())
}

func TestSignInLeadsOnlyToPagesOfTheConsole(t *testing.T) {
	o := newOperator(testrig.New(t))
	o.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	for next, want := range map[string]string{
		"/subscriptions?q=a+b%26&status=ACTIVE": "/subscriptions?q=a+b%26&status=ACTIVE",
		"/subscriptions/cz.sub:42%C3%A1":        "/subscriptions/cz.sub:42%C3%A1",
		"//127.0.0.1:9":                         "/", `/\127.0.0.1:9`: "/", "http://127.0.0.1:9": "/", "/subscriptions/..//127.0.0.1:9": "/",
	} {
		assert.Equal(t, want, o.post("/login", "token", " "+testrig.AdminToken+"\n", "next", next).header.Get("Location"))
	}
	behindProxy := o.send(http.MethodPost, "/login", url.Values{"token": {testrig.AdminToken}}, map[string]string{"X-Forwarded-Proto": "https"})
	assert.Contains(t, behindProxy.header.Get("Set-Cookie"), "HttpOnly; Secure; SameSite=Lax")
}

func TestASessionOutlastsItsProcessButNotItsTokenItsTimeOrASignOut(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		rig := testrig.New(t, testrig.On(database))
		o := signIn(rig)
		rig.Stop()
		rig.Start(bridge.Options{})
		require.True(t, o.signedIn())

		leaving := signIn(rig)
		copied := map[string]string{"Cookie": leaving.cookie().String()}
		require.Equal(t, "/", newOperator(rig).send(http.MethodGet, "/", nil, copied).path)
		leaving.post("/logout")
		assert.Contains(t, newOperator(rig).send(http.MethodGet, "/", nil, copied).path, "/login")

		require.True(t, o.signedIn())
		rotated := *rig.Config
		rotated.Admin.Tokens = map[string]config.Secret{testrig.AdminName: config.NewSecret("a-new-token-of-some-length")}
		require.NoError(t, rig.Service.Reload(func() (*config.Config, error) { return &rotated, nil }))
		assert.False(t, o.signedIn())

		reload := func(cfg config.Config) {
			require.NoError(t, rig.Service.Reload(func() (*config.Config, error) { return &cfg, nil }))
		}
		reload(*rig.Config)
		assert.False(t, o.signedIn(), "it came back with its token")

		unseen := signIn(rig)
		rig.Stop()
		rig.Config, rotated = new(rotated), *rig.Config
		rig.Start(bridge.Options{})
		reload(rotated)
		assert.False(t, unseen.signedIn(), "it came back, since nobody used it while its token was away")

		expiring, brief := signIn(rig), rotated
		brief.Admin.SessionLength = time.Millisecond
		reload(brief)
		reload(rotated)
		testenv.Until(t, "the session's end", func() bool { return !expiring.signedIn() })
	})
}
