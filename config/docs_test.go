package config

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func settingsPage(t *testing.T) string {
	page, err := os.ReadFile("../docs/settings.md")
	require.NoError(t, err)
	return string(page)
}

// addDefaults finds every setting within v, by the name that the page gives it.
func addDefaults(defaults map[string]reflect.Value, name string, v reflect.Value) {
	switch t := v.Type(); {
	case name == "products.NAME.backend", isValue(t), t.Kind() == reflect.Slice && isValue(t.Elem()):
		defaults[name] = v
	case t.Kind() == reflect.Struct:
		for key, field := range fieldsOf(t) {
			addDefaults(defaults, join(name, key), v.FieldByIndex(field.Index))
		}
	default:
		placeholder := map[string]string{
			"admin.tokens": ".NAME", "backend.headers": ".NAME", "gpm.locations": ".LOCATION", "offers": ".ID", "sso.keys": ".N",
			"admin.roles": ".NAME", "admin.oidc.roles": ".GROUP", "notices": ".N",
			"products": ".NAME", "admin.products": ".NAME", "admin.oidc.products": ".GROUP",
		}
		addDefaults(defaults, name+placeholder[name], newSection(t.Elem()))
	}
}

func TestThePageListsEverySettingWithItsDefault(t *testing.T) {
	defaults := map[string]reflect.Value{}
	addDefaults(defaults, "", reflect.ValueOf(*Default()))
	var listed []string
	for _, row := range regexp.MustCompile("(?m)^\\| `([a-z][\\w.]+)` \\|([^|]*)\\|.*\\|$").FindAllStringSubmatch(settingsPage(t), -1) {
		name, text := row[1], strings.Trim(row[2], " `")
		listed = append(listed, name)
		require.Contains(t, defaults, name)
		stated := reflect.New(defaults[name].Type()).Elem()
		if text != "" {
			require.NoError(t, parseValue(text, stated), name)
		}
		assert.Equal(t, defaults[name].Interface(), stated.Interface(), name)
	}
	assert.ElementsMatch(t, slices.Collect(maps.Keys(defaults)), listed)
}

func TestThePagesExamplesWork(t *testing.T) {
	page, folder := settingsPage(t), t.TempDir()
	path, database := filepath.Join(folder, "gpmbridge.yaml"), filepath.Join(folder, "database")
	require.NoError(t, os.WriteFile(path, []byte(regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(page)[1]), 0o600))
	require.NoError(t, os.WriteFile(database, []byte("sqlite:from-a-file\n"), 0o600))
	for _, name := range []string{"OPS_TOKEN", "GPM_CZ_SECRET", "WEBHOOK_SECRET", "SSO_KEY"} {
		t.Setenv(name, fmt.Sprintf("%032d", 1))
	}
	c, err := Load(path)
	require.NoError(t, err)
	assert.NoError(t, c.CheckService())

	for _, line := range regexp.MustCompile(`(?m)^(GPMBRIDGE_\w+)='?(.*?)'?$`).FindAllStringSubmatch(page, -1) {
		t.Setenv(line[1], strings.Replace(line[2], "/run/secrets/database", database, 1))
	}
	c, err = Load(path)
	require.NoError(t, err)
	assert.NoError(t, c.Check("sso.keys"))
	assert.Equal(t, "sqlite:from-a-file", c.Database.Reveal())
	assert.Len(t, c.GPM.Locations["cz"].Callers, 2)
	assert.Len(t, c.SSO.Keys, 1)
	assert.Len(t, c.Offers, 1)
}
