//go:build unix

package console_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
)

func TestTwoConsolesOnOneHostKeepTheirOwnSessions(t *testing.T) {
	t.Parallel()
	first, second := signIn(idleRig(t)), newOperator(idleRig(t))
	second.client = first.client
	second.post("/login", "token", testrig.AdminToken)
	assert.True(t, second.signedIn())
	assert.True(t, first.signedIn())
	first.post("/logout")
	assert.False(t, first.signedIn())
	assert.True(t, second.signedIn())
}

func TestTheCookieIsSecureBehindAnyNumberOfProxies(t *testing.T) {
	t.Parallel()
	for consoleURL, secure := range map[string]map[string]bool{
		"": {
			"X-Forwarded-Proto: https, http": true, "X-Forwarded-Proto: HTTPS": true, `Forwarded: for=a;proto="https", proto=http`: true,
			"X-Forwarded-Proto: http, https": false, "Accept: */*": false,
		},
		"https://console.example": {"X-Forwarded-Proto: http": true, "Accept: */*": false},
	} {
		o := newOperator(idleRig(t, func(cfg *config.Config) { cfg.Admin.ConsoleURL = consoleURL }))
		o.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
		for header, want := range secure {
			name, value, _ := strings.Cut(header, ": ")
			answer := o.send(http.MethodPost, "/login", url.Values{"token": {testrig.AdminToken}}, map[string]string{name: value})
			assert.Equal(t, want, strings.Contains(answer.header.Get("Set-Cookie"), "; Secure"), header)
		}
	}
}
