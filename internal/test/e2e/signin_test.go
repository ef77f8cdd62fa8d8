//go:build unix

package e2e

import (
	"encoding/json"
	"net/url"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/dev/samplebackend"
	"github.com/gpmbridge/gpmbridge/internal/test/browsertest"
	"github.com/gpmbridge/gpmbridge/sso"
)

// A merchant is a browser, and a company that has just bought Pro in it.
type merchant struct {
	stack
	tab                            *browsertest.Tab
	shopPage, businessID, purchase string
}

func (s stack) newMerchant() merchant {
	m := merchant{stack: s, tab: browsertest.Open(s.t)}
	m.tab.Go(s.printed("Shop"))
	m.tab.Follow("#new-customer")
	m.shopPage, m.businessID = m.tab.WaitURL("http://localhost:"), m.tab.Text("dd")
	m.tab.Click("#purchase [value='" + samplebackend.Pro + "']")
	m.tab.Follow("#buy")
	m.purchase = m.tab.Text("[data-status=ACTIVE] dd")
	return m
}

func (m merchant) owner() string { return "owner-" + m.businessID }

// openService goes from the shop to the app, and so creates the company's owner.
func (m merchant) openService() {
	m.tab.Go(m.shopPage)
	m.tab.Follow("#open")
	m.tab.Text("#signed-in")
}

func (m merchant) beginAtApp(tab *browsertest.Tab, button string) {
	tab.Go(m.printed("Sample app"))
	tab.Follow(button)
}

func logIn(tab *browsertest.Tab, username string) { tab.Follow("#login [value='" + username + "']") }

func (m merchant) requireSignedIn(tab *browsertest.Tab, username string, flow sso.Flow) {
	m.t.Helper()
	require.Equal(m.t, username, tab.Text("#username"))
	require.Equal(m.t, m.printed("Sample app")+"/", tab.WaitURL("http://127.0.0.1:"))
	require.Equal(m.t, m.businessID, tab.Text("#company"))
	require.Equal(m.t, string(flow), tab.Text("#flow"))
	require.Contains(m.t, tab.Text("#subscriptions"), m.purchase)
}

func TestSignInAcrossSites(t *testing.T) {
	m := newShell(t).up().newMerchant()
	m.openService()
	m.requireSignedIn(m.tab, m.owner(), sso.FlowLanding)
	require.Contains(t, m.tab.Text("#signed-in"), "with an access token")
	m.tab.Screenshot("signed-in")

	for name, check := range map[string]func(*testing.T, merchant){
		"two tabs finish in either order, by discovery and by plain OIDC": twoTabs,
		"the back button replays nothing and offers a way on":             backButton,
		"a second employee gets the company's subscription":               secondEmployee,
		"the access token gives the user's profile":                       profileCall,
		"a cancelled login ends on the failure page":                      cancelledLogin,
	} {
		t.Run(name, func(t *testing.T) {
			visitor := m
			visitor.stack, visitor.tab = m.in(t), browsertest.Open(t)
			check(t, visitor)
		})
	}
}

func twoTabs(t *testing.T, m merchant) {
	second := m.tab.NewTab()
	m.beginAtApp(m.tab, "#sign-in")
	m.beginAtApp(second, "#sign-in-oidc")
	logIn(second, m.owner())
	m.requireSignedIn(second, m.owner(), sso.FlowOIDC)
	logIn(m.tab, m.owner())
	m.requireSignedIn(m.tab, m.owner(), sso.FlowDiscovery)
	require.Contains(t, m.tab.Text("#signed-in"), "with an access token")
}

func backButton(_ *testing.T, m merchant) {
	m.beginAtApp(m.tab, "#sign-in-oidc")
	logIn(m.tab, m.owner())
	m.tab.Follow("#sign-out")
	m.tab.Eval("history.go(-2) ?? true")
	// The login page comes back from the cache, or GPM goes straight on.
	if m.tab.Eval("document.querySelector('#login, main code')?.id") == "login" {
		logIn(m.tab, m.owner())
	}
	m.tab.Text("main code")
	m.tab.Screenshot("sign-in-failed")
	m.tab.Follow("main a")
	m.tab.WaitText("#username", m.owner())
}

func secondEmployee(t *testing.T, m merchant) {
	m.tab.Go(m.shopPage)
	m.tab.Follow("#invite")
	m.tab.Fill("[name=username]", "clerk")
	m.tab.Fill("[name=given_name]", "<b>Žofie</b>")
	m.tab.Follow("#create-user")
	m.beginAtApp(m.tab, "#sign-in")
	m.requireSignedIn(m.tab, "clerk", sso.FlowDiscovery)
	require.Contains(t, m.tab.Text("#signed-in h2"), "<b>Žofie</b>")
}

// profileCall gets hold of a code by a state that the app never issued, for which the app redeems nothing.
func profileCall(t *testing.T, m merchant) {
	m.tab.Go(m.printed("GPM calls") + "/sso/login?state=not-the-apps")
	logIn(m.tab, m.owner())
	m.tab.WaitText("#problem", "did not begin in this browser")
	arrival, err := url.Parse(m.tab.WaitURL(m.printed("Sample app")))
	require.NoError(t, err)

	var signIn sso.SignIn
	code := map[string]string{"code": arrival.Query().Get("code")}
	require.NoError(t, m.api().Post(t.Context(), "/v1/signins/redeem", code, &signIn))
	require.ErrorContains(t, m.api().Post(t.Context(), "/v1/signins/redeem", code, &sso.SignIn{}), "404")

	m.env = []string{"GPM_USER_TOKEN=" + signIn.AccessToken}
	var profile map[string]string
	require.NoError(t, json.Unmarshal([]byte(m.gpmbridge("merchant", "profile", "--json")), &profile))
	require.Equal(t, m.businessID, profile["business_id"])
}

func cancelledLogin(t *testing.T, m merchant) {
	m.beginAtApp(m.tab, "#sign-in-oidc")
	m.tab.Follow("#cancel")
	require.Regexp(t, "denied.*"+m.tab.Text("main code")+"|"+m.tab.Text("main code")+".*denied", m.read(".gpmbridge/gpmbridge.log"))
}

func TestSimpleSignInNeedsNoLoginFromEitherEnd(t *testing.T) {
	m := newShell(t, "GPMBRIDGE_SSO_SIMPLE=true").up().newMerchant()
	m.openService()
	m.requireSignedIn(m.tab, m.owner(), sso.FlowLanding)
	require.Contains(t, m.tab.Text("#signed-in"), "without an access token")

	m.tab.Follow("#sign-out")
	m.beginAtApp(m.tab, "#sign-in")
	m.requireSignedIn(m.tab, m.owner(), sso.FlowDiscovery)
	require.Contains(t, m.tab.Text("#signed-in"), "without an access token")
}
