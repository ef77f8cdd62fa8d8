//go:build unix

package console_test

import (
	"bufio"
	"context"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/browsertest"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

// withCompanyLogin runs oidc-provider, which shares no code and no author with this project.
func withCompanyLogin(t *testing.T) func(*config.Config) {
	const folder, clientID, secret = "../sso/testdata/provider/", "console", "a secret: +%&"
	_, noNode := exec.LookPath("node")
	if _, err := os.Stat(folder + "node_modules/oidc-provider"); err != nil || noNode != nil {
		testenv.Lacks(t, "this test needs Node.js and `npm ci --prefix sso/testdata/provider`")
	}
	listen := testenv.FreeAddress(t)
	node := exec.CommandContext(t.Context(), "node", folder+"company.mjs", clientID, secret, "http://"+listen+"/login/callback")
	_, err := node.StdinPipe()
	require.NoError(t, err)
	out, err := node.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, node.Start())
	t.Cleanup(func() { _ = node.Wait() }) // The end of the test's context kills it.
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if issuer, ok := strings.CutPrefix(lines.Text(), "listening at "); ok {
			return func(cfg *config.Config) {
				cfg.Admin.Listen, cfg.Admin.OIDC = listen, &config.AdminOIDC{
					Issuer: issuer, ClientID: clientID, ClientSecret: config.NewSecret(secret), Claim: "groups",
					Roles: map[string]string{"support": "operator", "finance": "viewer"},
				}
			}
		}
	}
	t.Fatal("the provider did not start")
	return nil
}

// logIn opens a page in a browser that nobody has signed in to, and goes through the provider's forms.
func logIn(tab *browsertest.Tab, address, groups string) {
	tab.Do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, network.ClearBrowserCookies, cdp.Empty{})
		return err
	}))
	tab.Go(address)
	tab.Follow("#company-login")
	tab.Fill("[name=login]", groups)
	tab.Fill("[name=password]", "any")
	tab.Follow("[type=submit]")
	tab.Follow("[type=submit]")
}

func TestAPersonFollowsANoticeSignsInWithTheCompanysLoginAndApproves(t *testing.T) {
	t.Parallel()
	inbox := testrig.NewInbox(t)
	rig := testrig.New(t, withOffers, withCompanyLogin(t), inbox.Gets())
	tab, id := browsertest.Open(t), order(rig, "Hotel Panorama", approvalOffer, "MID1")
	link := inbox.Await("approval").Link

	logIn(tab, link, "sales")
	assert.Contains(t, tab.Text("[role=alert]"), `You signed in as sales@example.com, but have no role here, because none of your "groups" has one: sales.`)
	tab.Screenshot("no-role")

	logIn(tab, link, "finance")
	assert.Contains(t, tab.Text("#standing"), "The start waits for approval")
	assert.Equal(t, "0", tab.Eval("document.querySelectorAll('main button').length"))
	tab.Screenshot("viewer")

	logIn(tab, link, "finance+support")
	tab.Follow("#approve")
	rig.Settles(id, models.Active)
	assert.Contains(t, tab.Text("#trail"), "finance+support@example.com")
	assert.True(t, signIn(rig).signedIn(), "tokens work beside it")

	for _, step := range []struct{ group, shows string }{{"finance", "(viewer)"}, {"board", "Sign in"}, {"finance", "Sign in"}} {
		changed, login := *rig.Config, *rig.Config.Admin.OIDC
		changed.Admin.OIDC, login.Roles = &login, map[string]string{step.group: "viewer"}
		require.NoError(t, rig.Service.Reload(func() (*config.Config, error) { return &changed, nil }))
		tab.Go(link)
		assert.Contains(t, tab.Text("body"), step.shows, "a reload takes a role away at once, and for good")
	}
	assert.NotContains(t, rig.Log(), "a secret")
}

func TestACompanyLoginEndsOnlyInTheBrowserThatBeganIt(t *testing.T) {
	t.Parallel()
	rig := idleRig(t, withCompanyLogin(t))
	o := newOperator(rig)
	o.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	begin := func() url.Values {
		provider, err := url.Parse(o.get("/login/oidc").header.Get("Location"))
		require.NoError(t, err)
		return provider.Query()
	}
	first, second := begin(), begin()
	assert.Equal(t, "openid email groups", first.Get("scope"))
	assert.Equal(t, "S256", first.Get("code_challenge_method"))
	for _, name := range []string{"state", "nonce", "code_challenge"} {
		assert.NotEqual(t, first.Get(name), second.Get(name), name)
	}

	callback := "/login/callback?code=made-up&state=" + first.Get("state")
	assert.Contains(t, newOperator(rig).get(callback).text(), "begun in another browser")
	assert.Contains(t, o.get(callback).text(), "did not take the code: 400 invalid_grant")
	assert.Contains(t, o.get(callback).text(), "has been used already")
	denied := o.get("/login/callback?error=access_denied&error_description=%3Cb%3ENo&state=" + second.Get("state"))
	assert.Contains(t, denied.html, "access_denied &lt;b&gt;No")
	assert.Equal(t, http.StatusSeeOther, o.get("/").status)
}

func TestTokensWorkWhileTheProviderIsDown(t *testing.T) {
	t.Parallel()
	rig := idleRig(t, func(cfg *config.Config) {
		cfg.Admin.OIDC = &config.AdminOIDC{Issuer: "http://" + testenv.FreeAddress(t), ClientID: "console", Claim: "groups", Roles: map[string]string{"a": "viewer"}}
	})
	assert.Contains(t, newOperator(rig).get("/login/oidc").text(), "the provider at admin.oidc.issuer cannot be used")
	assert.True(t, signIn(rig).signedIn())
}
