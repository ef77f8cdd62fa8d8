package config_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
)

func TestVariablesOverrideTheFileAndLeaveTheRest(t *testing.T) {
	for name, value := range map[string]string{
		"DATABASE_POOL":                  "4",
		"LISTEN":                         "",
		"ADMIN_TOKENS_NIGHT_SHIFT":       "another-token-of-some-length",
		"BACKEND":                        "{timeout: 1s, url: 'http://b'}",
		"BACKEND_TIMEOUT":                "2s",
		"GPM_LOCATIONS_CZ_CLIENT_SECRET": "{not: yaml}\n",
		"GPM_LOCATIONS_CZ_CALLERS":       "one, two",
		"SSO_KEYS":                       "[{cauth: new, key: 00000000000000000000000000000001}]",
	} {
		t.Setenv("GPMBRIDGE_"+name, value)
	}
	want := fullConfig()
	want.DatabasePool, want.Backend.Timeout, want.Backend.URL = 4, 2*time.Second, "http://b"
	want.Admin.Tokens["night_shift"] = config.NewSecret("another-token-of-some-length")
	cz := want.GPM.Locations[gpm.CZ]
	cz.ClientSecret, cz.Callers = config.NewSecret("{not: yaml}"), []string{"one", "two"}
	want.GPM.Locations[gpm.CZ] = cz
	want.SSO.Keys = []config.SSOKey{{CAuth: "new", Key: config.NewSecret("00000000000000000000000000000001")}}

	c := load(t, full(t, "the-client-secret", "${NO_SUCH_VARIABLE}", "cauth: first", "cauth: ${NO_SUCH_VARIABLE}"))
	assert.Equal(t, want, config.WithoutOrigins(c))
	assert.NoError(t, c.CheckService())
}

func TestAVariableReplacesATokenHoweverItsNameIsSpelled(t *testing.T) {
	t.Setenv("GPMBRIDGE_ADMIN_TOKENS_NIGHT_SHIFT", "new")
	assert.Equal(t, map[string]config.Secret{"Night-Shift": config.NewSecret("new")}, load(t, "admin: {tokens: {Night-Shift: old}}").Admin.Tokens)
}

func TestVariablesAloneAreEnough(t *testing.T) {
	t.Setenv("GPMBRIDGE_GPM_ENVIRONMENT", "uat1")
	t.Setenv("GPMBRIDGE_GPM_LOCATIONS_SK", "{client_id: a, client_secret: b, callers: c}")
	c, err := config.Load("")
	require.NoError(t, err)
	assert.NoError(t, c.CheckService())
}

func TestABadVariableIsNamed(t *testing.T) {
	for variable, want := range map[string]string{
		"GPMBRIDGE_DATABSE":                    "GPMBRIDGE_DATABSE is not a setting",
		"GPMBRIDGE_DATABASE_URL":               "GPMBRIDGE_DATABASE_URL is not a setting",
		"GPMBRIDGE_GPM_LOCATIONS_DE_CLIENT_ID": "GPMBRIDGE_GPM_LOCATIONS_DE_CLIENT_ID: gpm.locations.de is not a location",
		"GPMBRIDGE_LIFECYCLE_SYNC_WAIT":        "GPMBRIDGE_LIFECYCLE_SYNC_WAIT: lifecycle.sync_wait must be a duration",
		"GPMBRIDGE_SSO_KEYS":                   "GPMBRIDGE_SSO_KEYS: sso.keys is not valid YAML",
	} {
		t.Run(variable, func(t *testing.T) {
			t.Setenv(variable, "[")
			_, err := config.Load("")
			assert.ErrorContains(t, err, want)
		})
	}
}

func TestVariablesWithOtherUsesAreLeftAlone(t *testing.T) {
	for _, name := range []string{"CONFIG", "PORT", "ADMIN_SERVICE_HOST", "TEMPORAL_PORT_7233_TCP_ADDR", "ADMIN_TOKEN"} {
		t.Setenv("GPMBRIDGE_"+name, "x")
	}
	assert.Equal(t, "x", load(t, "admin:\n  tokens:\n    ops: ${GPMBRIDGE_ADMIN_TOKEN}").Admin.Tokens["ops"].Reveal())
}
