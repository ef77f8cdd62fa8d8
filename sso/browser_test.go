package sso_test

import (
	"html"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"

	"github.com/stretchr/testify/require"
)

var (
	formAction  = regexp.MustCompile(`<form[^>]* action="([^"]*)"`)
	hiddenField = regexp.MustCompile(`<input type="hidden" name="([^"]*)" value="([^"]*)"`)
)

// A browser keeps cookies, follows redirects and fills in forms. It reaches the vendor without a network.
type browser struct {
	*rig
	jar      *cookiejar.Jar
	language string
}

type reply struct {
	url    *url.URL
	status int
	header http.Header
	text   string
}

func (r *rig) newBrowser() *browser {
	jar, err := cookiejar.New(nil)
	require.NoError(r.t, err)
	return &browser{rig: r, jar: jar}
}

func (b *browser) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.URL.Hostname() == "127.0.0.1" {
		return http.DefaultTransport.RoundTrip(request)
	}
	require.Equal(b.t, "vendor.test", request.URL.Host)
	recorder := httptest.NewRecorder()
	b.handler().ServeHTTP(recorder, request)
	return recorder.Result(), nil
}

// send makes one request: a POST if there is a form.
func (b *browser) send(address string, form url.Values) reply {
	if strings.HasPrefix(address, "/") {
		address = publicURL + address
	}
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequest(method, address, strings.NewReader(form.Encode()))
	require.NoError(b.t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Accept-Language", b.language)
	client := http.Client{Transport: b, Jar: b.jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	require.NoError(b.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	require.NoError(b.t, err)
	return reply{request.URL, response.StatusCode, response.Header, string(text)}
}

// walk goes on from a page as the rig's user would, until the next request would have the given path, or is to the app.
func (b *browser) walk(page reply, stopAt string) reply {
	for range 20 {
		next, form := page.next(), url.Values(nil)
		if action := formAction.FindStringSubmatch(page.text); next == nil && action != nil {
			next, _ = page.url.Parse(html.UnescapeString(action[1]))
			form = url.Values{"username": {b.user.Username}, "login": {b.user.ID}, "password": {"any"}}
			maps.Copy(form, page.form())
		}
		if next == nil || next.Host == "app.test" || next.Path == stopAt {
			break
		}
		page = b.send(next.String(), form)
	}
	return page
}

func (b *browser) open(address string, form url.Values) reply {
	return b.walk(b.send(address, form), "")
}

// begin starts home-realm discovery, and returns its state.
func (b *browser) begin(appState string) string {
	return b.send("/sso/login?state="+url.QueryEscape(appState), nil).next().Query().Get("state")
}

func (b *browser) cookies() []*http.Cookie {
	return b.jar.Cookies(&url.URL{Scheme: "https", Host: "vendor.test"})
}

// clone is a browser with a copy of this one's cookies for the vendor.
func (b *browser) clone() *browser {
	other := b.newBrowser()
	other.keep(b.cookies()...)
	return other
}

func (b *browser) keep(cookies ...*http.Cookie) {
	b.jar.SetCookies(&url.URL{Scheme: "https", Host: "vendor.test"}, cookies)
}

func (r reply) next() *url.URL {
	if r.header.Get("Location") == "" {
		return nil
	}
	next, _ := r.url.Parse(r.header.Get("Location"))
	return next
}

func (r reply) form() url.Values {
	form := url.Values{}
	for _, field := range hiddenField.FindAllStringSubmatch(r.text, -1) {
		form.Set(field[1], html.UnescapeString(field[2]))
	}
	return form
}

func (r reply) code() string {
	if next := r.next(); next != nil && next.Host == "app.test" {
		return next.Query().Get("code")
	}
	return ""
}
