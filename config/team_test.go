package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func loadTeam(t *testing.T, text string) *Config {
	path := filepath.Join(t.TempDir(), "gpmbridge.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	c, err := Load(path)
	require.NoError(t, err, text)
	return c
}

func TestRolesAndNoticesAreReadAsPeopleWriteThem(t *testing.T) {
	t.Setenv("GPMBRIDGE_ADMIN_ROLES_FINANCE", "viewer")
	c := loadTeam(t, `
admin:
  roles: {my_app: APP}
  tokens: {My-App: a-token-of-some-length, Finance: another-token-of-some-length}
  oidc: {issuer: "https://login.example.com/", client_id: console, roles: {Team-A: Viewer, team_a: operator}}
notices:
  - {slack: "https://chat.example.com/T0", on: [Turned-Away, notice.started]}
  - {mail: {server: "smtps://mail.example.com", from: Bridge <bridge@example.com>, to: ops@example.com}}`)
	require.NoError(t, c.Check("admin", "notices"))
	assert.Equal(t, map[string]string{"My-App": "app", "Finance": "viewer"}, c.Admin.Roles)
	assert.Equal(t, &AdminOIDC{
		Issuer: "https://login.example.com/", ClientID: "console", Claim: "groups", Roles: map[string]string{"Team-A": "viewer", "team_a": "operator"},
	}, c.Admin.OIDC)
	assert.Equal(t, []string{"turned_away", "started"}, c.Notices[0].On)
	assert.Equal(t, []string{"ops@example.com"}, c.Notices[1].Mail.To)
}

func TestAMistakeInRolesOrNoticesIsNamed(t *testing.T) {
	const token, mail = "tokens: {app: a-token-of-some-length}", "from: a@example.com, to: [b@example.com]"
	for text, want := range map[string]string{
		"admin: {" + token + ", roles: {ap: app}}":                                    "admin.roles.ap names no token",
		"admin: {" + token + ", roles: {app: admin}}":                                 "admin.roles.app must be app, viewer, support or operator",
		"admin: {" + token + ", roles: {app: null}}":                                  "admin.roles.app must be",
		"admin: {oidc: {issuer: 'http://login.example.com'}}":                         "admin.oidc.issuer must use https",
		"admin: {oidc: {client_id: a}}":                                               "admin.oidc.roles is empty",
		"admin: {oidc: {roles: {all: app}}}":                                          "admin.oidc.roles.all must be viewer, support or operator",
		"admin: {console_url: 'https://example.com/console'}":                         "admin.console_url must have no path",
		"notices: [{on: attention}]":                                                  "notices.1 must have exactly one",
		"notices: [{slack: 'https://a.example', webhook: 'https://b.example'}]":       "notices.1 must have exactly one",
		"notices: [{webhook: 'https://a.example'}]":                                   "notices.1.secret is not a webhook secret",
		"notices: [{slack: hunter2}]":                                                 "notices.1.slack must be an address",
		"notices: [{slack: 'https://a.example', on: [approvals]}]":                    "did you mean approval?",
		"notices: [{slack: 'https://a.example', on: []}]":                             "notices.1.on is empty",
		"notices: [{mail: {server: 'smtp://a:hunter2/@mail.example', " + mail + "}}]": "with the password percent-encoded",
		"notices: [{mail: {server: 'smtp://mail.example', from: a, to: [b]}}]":        "notices.1.mail.to.1 must be one address",
	} {
		err := loadTeam(t, text).Check("admin", "notices")
		require.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestWhatWorksButIsUnsafeGetsAWarning(t *testing.T) {
	const tokens = "tokens: {ops: a-token-of-some-length, app: another-token-of-some-length}"
	for text, want := range map[string]string{
		"admin: {" + tokens + "}":                                                                 "",
		"admin: {" + tokens + ", roles: {ops: operator, app: app}}":                               "",
		"admin: {" + tokens + ", roles: {app: app}}":                                              "admin.tokens.ops has no role",
		"admin: {" + tokens + ", roles: {ops: operator, app: app, old: app}}":                     "admin.roles.old names no token",
		"backend: {url: 'https://a.example', secrets: [whsec_YQ==]}":                              "backend.secrets.1 is short enough to guess",
		"notices: [{webhook: 'https://a.example', secret: whsec_YQ==}]":                           "notices.1.secret is short enough to guess",
		"backend: {url: 'https://a.example', secrets: [whsec_" + strings.Repeat("YWFh", 8) + "]}": "",
	} {
		c := loadTeam(t, text)
		require.NoError(t, c.Check("admin", "backend", "notices"))
		if want == "" {
			assert.Empty(t, c.Warnings(), text)
		} else if assert.Len(t, c.Warnings(), 1, text) {
			assert.Contains(t, c.Warnings()[0], want)
		}
	}
}
