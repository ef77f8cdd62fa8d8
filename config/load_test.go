package config_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
)

func write(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "gpmbridge.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func load(t *testing.T, text string) *config.Config {
	c, err := config.Load(write(t, text))
	require.NoError(t, err)
	return c
}

// full is testdata/full.yaml with each of the pairs' first text replaced by its second.
func full(t *testing.T, pairs ...string) string {
	text, err := os.ReadFile("testdata/full.yaml")
	require.NoError(t, err)
	for i := 0; i < len(pairs); i += 2 {
		require.Contains(t, string(text), pairs[i])
	}
	return strings.NewReplacer(pairs...).Replace(string(text))
}

// fullConfig is what testdata/full.yaml means.
func fullConfig() *config.Config {
	c := config.Default()
	c.Listen, c.PublicURL = ":9090", "https://gpm.example.com"
	c.Admin = config.Admin{SessionLength: 12 * time.Hour, Listen: "0.0.0.0:9091", URL: "http://127.0.0.1:9091",
		Tokens: map[string]config.Secret{"Řehoř": config.NewSecret("an-admin-token-of-some-length")}}
	c.Database = config.NewSecret("postgres://bridge:database-password@db/bridge")
	c.Temporal.Address, c.Temporal.APIKey, c.Temporal.TLS.Enabled = "temporal:7233", config.NewSecret("temporal-api-key"), true
	c.GPM = config.GPM{Environment: gpm.UAT2, Locations: map[gpm.Location]config.Location{gpm.CZ: {
		ClientID: "0123", ClientSecret: config.NewSecret("the-client-secret"), Callers: []string{"gpm-client"}, BaseURL: "http://127.0.0.1:9000",
	}}}
	c.Backend = config.NewBackend("https://app.example.com/events/", config.NewSecret("whsec_c2lnbmluZy1rZXk="))
	c.Offers = models.Catalogue{"3be2b9e5-4c5c-4ed3-9f93-925dd77c0214": {
		Name: "Pokladna", Capabilities: []string{"CAPID01", "007"}, Pausable: true, Approval: true,
	}}
	c.Lifecycle.SyncWait, c.Lifecycle.RetryMax = 0, 90*time.Second
	c.SSO = &config.SSO{AppURL: "https://app.example.com/signed-in", Location: gpm.CZ,
		Keys: []config.SSOKey{{CAuth: "first", Key: config.NewSecret("00112233445566778899001122334455")}}}
	c.Log = config.Log{Level: slog.LevelDebug, Format: "text"}
	return c
}

func utf16(t *testing.T, order unicode.Endianness, mark unicode.BOMPolicy, text string) string {
	encoded, err := unicode.UTF16(order, mark).NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func TestFilesAsPeopleSaveThemMeanTheSame(t *testing.T) {
	clean := full(t)
	for name, text := range map[string]string{
		"clean":                 clean,
		"byte-order mark":       "\uFEFF" + clean,
		"CRLF":                  full(t, "\n", "\r\n"),
		"CR":                    full(t, "\n", "\r"),
		"UTF-16":                utf16(t, unicode.LittleEndian, unicode.UseBOM, full(t, "\n", "\r\n")),
		"UTF-16, big end first": utf16(t, unicode.BigEndian, unicode.UseBOM, clean),
		"UTF-16 without a mark": utf16(t, unicode.LittleEndian, unicode.IgnoreBOM, clean),
		"document marks":        "---\n" + clean + "---\n",
		"capitals":              full(t, "cz", "CZ", "uat2", "UAT2", "3be2b9e5", "3BE2B9E5", "sync_wait", "Sync-Wait", "text", "TEXT", "true", "Yes"),
		"trailing slash":        full(t, "gpm.example.com", "gpm.example.com/"),
		"ids without quotes":    full(t, `"`, ""),
		"a list of one":         full(t, "[gpm-client]", "gpm-client"),
		"spaces":                full(t, "90s", "1m 30s", `"0123"`, "' 0123\u00a0'"),
	} {
		t.Run(name, func(t *testing.T) {
			c := load(t, text)
			assert.Equal(t, fullConfig(), config.WithoutOrigins(c))
			assert.NoError(t, c.CheckService())
		})
	}
}

func TestJSONIsReadToo(t *testing.T) {
	c := load(t, "{\n\t\"max_in_flight\": 7,\n\t\"backend\": null,\n\t\"gpm\": {\"environment\": \"live\"}\n}")
	assert.Equal(t, 7, c.MaxInFlight)
	assert.Equal(t, gpm.Live, c.GPM.Environment)
	assert.Nil(t, c.Backend)
}

func TestLocationsCanShareSettingsByAnchor(t *testing.T) {
	c := load(t, "gpm:\n locations:\n  cz: &both {client_id: a, callers: [c]}\n  sk: {client_id: b, <<: *both}\n")
	assert.Equal(t, config.Location{ClientID: "b", Callers: []string{"c"}}, c.GPM.Locations[gpm.SK])
}

func TestAFileThatCannotBeUnderstoodIsRefusedWithNameAndLine(t *testing.T) {
	for text, want := range map[string]string{
		"\nlifecycle:\n  sync_wiat: 1s":         ":3: lifecycle.sync_wiat is not a setting: did you mean sync_wait?",
		"log:\n  colour: red":                   ":2: log.colour is not a setting: use one of format, level",
		"lifecycle:\n  sync_wait: 3":            `:2: lifecycle.sync_wait must be a duration such as 500ms, 30s, 10m, 24h or 14d, not "3"`,
		"database_pool: 1,000":                  ":1: database_pool must be a whole number",
		"sso: {simple: maybe}":                  ":1: sso.simple must be true or false",
		"sso: {location: de}":                   ":1: sso.location must be cz, sk",
		"log: {level: loud}":                    ":1: log.level must be debug",
		"gpm: {environment: prod}":              ":1: gpm.environment must be live, uat1 or uat2",
		"gpm:\n locations:\n  de: {}":           ":3: gpm.locations.de is not a location",
		"gpm:\n locations:\n  cz: {}\n  CZ: {}": ":4: gpm.locations.CZ is given twice",
		"listen:\u00a0:1\nlog: {}":              "no-break space",
		"```yaml":                               "line 1: ",
		"listen: [a]":                           ":1: listen must be a single value",
		"admin: yes":                            ":1: admin must hold keys and values",
		"just some hunter2":                     ":1: the file must hold keys and values",
		"backend:\n  secrets: hunter2, b":       ":2: backend.secrets must be a list",
		"temporal: {api_key:hunter2}":           ":1: temporal.api_key:… is not a setting",
		"database: “hunter2”":                   ":1: database begins with a typographic quote",
		"database: hunter2\u200b":               ":1: database holds a line break or an invisible character",
		"database: !hunter2":                    ":1: database begins with ! or &",
		"database: &hunter2":                    ":1: database begins with ! or &",
		"database: *hunter2":                    "a value begins with *",
		"admin:\n\tlisten: :1":                  "indent with spaces",
		"admin: {tokens: {ops: ${OPS}}}":        `write "${NAME}" in quotes`,
		"listen: :1\n---\nlisten: :2":           ":2: a second YAML document",
		"\n# \xe8esk\xfd":                       ":2 is not UTF-8",
		"admin: &a {<<: *a}":                    "repeated too often",
		strings.Repeat("#", 1<<20+1):            "larger than 1 MiB",
	} {
		_, err := config.Load(write(t, text))
		if assert.ErrorContains(t, err, want) {
			assert.Contains(t, err.Error(), "gpmbridge.yaml")
			assert.NotContains(t, err.Error(), "hunter2")
		}
	}
}

func TestReferencesAreFilledInOnceAndCannotBreakTheFile(t *testing.T) {
	t.Setenv("PASSWORD", `a: "b" #${HOME}`)
	t.Setenv("POOL", "3")
	path := write(t, "database: postgres://u:${PASSWORD}@db/$${x}$1\ndatabase_pool: ${POOL}\ntemporal:\n  api_key: ${file:key.txt}\n  tls: {ca_file: ca.pem}")
	folder := filepath.Dir(path)
	require.NoError(t, os.WriteFile(filepath.Join(folder, "key.txt"), []byte(utf16(t, unicode.LittleEndian, unicode.UseBOM, "the key\r\n")), 0o600))
	c, err := config.Load(path)
	require.NoError(t, err)
	assert.Equal(t, `postgres://u:a%3A%20%22b%22%20%23$%7BHOME%7D@db/${x}$1`, c.Database.Reveal())
	assert.Equal(t, 3, c.DatabasePool)
	assert.Equal(t, "the key", c.Temporal.APIKey.Reveal())
	assert.Equal(t, filepath.Join(folder, "ca.pem"), c.Temporal.TLS.CAFile)
}

func TestAReferenceWithoutAValueStopsOnlyThoseWhoNeedIt(t *testing.T) {
	for reference, want := range map[string]string{
		"${NO_SUCH_VARIABLE}": "comes from the variable NO_SUCH_VARIABLE, which is not set",
		"${file:absent}":      "comes from a file that cannot be read",
		"${A:-default}":       "holds a ${ that is neither",
	} {
		c := load(t, full(t, "the-client-secret", reference))
		assert.NoError(t, c.Check("database", "gpm.locations.cz.client_id"))
		assert.Error(t, c.Check("gpm"))
		err := c.CheckService()
		require.ErrorContains(t, err, ":16: gpm.locations.cz.client_secret "+want)
		assert.NotContains(t, err.Error(), "\n", "it is not also called empty")
	}
}

func TestABlankDatabaseDoesNotFallBackToSQLite(t *testing.T) {
	t.Setenv("DATABASE", "")
	for _, text := range []string{"database: ${DATABASE}", "database:"} {
		assert.ErrorContains(t, load(t, text).Check("database"), ":1: database must be")
	}
}

func TestCommandsReachTheAdminListenerWhereItListens(t *testing.T) {
	for admin, want := range map[string]string{
		`{listen: ":81"}`:       "http://127.0.0.1:81",
		`{listen: "[::1]:81"}`:  "http://[::1]:81",
		`{tls: {cert_file: c}}`: "https://127.0.0.1:8081",
		`{url: "https://ops/"}`: "https://ops",
	} {
		assert.Equal(t, want, load(t, "admin: "+admin).Admin.URL)
	}
}
