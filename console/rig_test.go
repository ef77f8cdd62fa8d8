//go:build unix

package console_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

const approvalOffer = "6d5a1ef3-57fb-4739-abe7-fb1ecdac84af"

func TestMain(m *testing.M) { testenv.Main(m) }

func withOffers(cfg *config.Config) {
	cfg.Offers = models.Catalogue{
		testrig.OfferID: {Name: "Loyalty Pro", Pausable: true},
		approvalOffer:   {Name: "Loyalty Enterprise", Approval: true},
	}
}

// order has a company of that name buy an offer for some of its outlets.
func order(rig *testrig.Rig, company, offer string, outlets ...string) string {
	rig.T.Helper()
	customer := rig.GPM.CreateCustomer(emulator.NewCustomer{Name: company, Outlets: outlets})
	answer, err := rig.GPM.Start(rig.T.Context(), emulator.Order{CustomerKey: customer.Key, Plan: emulator.Plan{OfferID: offer, Outlets: outlets}})
	require.NoError(rig.T, err)
	return answer.SubscriptionID
}

// An operator uses the console over plain HTTP.
type operator struct {
	rig       *testrig.Rig
	client    *http.Client
	formToken string
}

type page struct {
	status     int
	header     http.Header
	path, html string
}

func newOperator(rig *testrig.Rig) *operator {
	jar, err := cookiejar.New(nil)
	require.NoError(rig.T, err)
	return &operator{rig: rig, client: &http.Client{Jar: jar}}
}

func signIn(rig *testrig.Rig) *operator {
	o := newOperator(rig)
	home := o.post("/login", "token", testrig.AdminToken)
	require.Equal(rig.T, "/", home.path, home.html)
	o.formToken = home.all(`name="csrf" value="(\w+)"`)[0]
	return o
}

func (o *operator) get(path string) page { return o.send(http.MethodGet, path, nil, nil) }

// post sends a form, given as pairs of name and value.
func (o *operator) post(path string, fields ...string) page {
	form := url.Values{"csrf": {o.formToken}}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	return o.send(http.MethodPost, path, form, nil)
}

func (o *operator) send(method, path string, form url.Values, header map[string]string) page {
	t := o.rig.T
	request, err := http.NewRequestWithContext(t.Context(), method, o.rig.Service.AdminURL()+path, strings.NewReader(form.Encode()))
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for name, value := range header {
		request.Header.Set(name, value)
	}
	response, err := o.client.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return page{response.StatusCode, response.Header, response.Request.URL.RequestURI(), string(body)}
}

// sees reloads a page until it shows the text, which may wait on a name from GPM.
func (o *operator) sees(path, text string) (p page) {
	o.rig.T.Helper()
	testenv.Until(o.rig.T, text+" at "+path, func() bool {
		p = o.get(path)
		return strings.Contains(p.text(), text)
	})
	return p
}

// all returns the first group of each match.
func (p page) all(pattern string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(p.html, -1) {
		found = append(found, html.UnescapeString(match[1]))
	}
	return found
}

func (p page) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(p.html, " "))), " ")
}

func (p page) buttons() []string       { return p.all(`<button id="(\w+)"`) }
func (p page) subscriptions() []string { return p.all(`<a href="/subscriptions/([\w-]+)">`) }
func (p page) next() []string          { return p.all(`rel="next" href="([^"#]+)`) }
