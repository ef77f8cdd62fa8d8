package cli

import (
	"bytes"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNewUserImportsStraightAfterInit(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv(configVariable, "")
	succeed(t, "init")
	require.NoError(t, os.WriteFile("customers.csv", []byte("id;market;business_id;company_key;offer_id;status;attributes.password\nA;CZ;01;k;pro;ACTIVE;hunter2\n"), 0o600))
	assert.Contains(t, succeed(t, "import", "customers.csv", "--dry-run"), "Would import 1.")
	for _, args := range [][]string{{"export", "all.csv"}, {"rekey"}, {"recover"}} {
		assert.Contains(t, fail(t, args...), "gpmbridge.db does not exist")
	}

	assert.Contains(t, succeed(t, "import", "customers.csv"), "Imported 1.")
	assert.Contains(t, succeed(t, "import", "customers.csv", "--dry-run"), "Would import 0.")
	succeed(t, "export", "all.csv")
	for name, inTheClear := range map[string]bool{"gpmbridge.db": false, "all.csv": true} {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		assert.Equal(t, inTheClear, bytes.Contains(text, []byte("hunter2")), name)
	}
	useSettings(t, "database: sqlite:gpmbridge.db")
	assert.Contains(t, fail(t, "export", "all.csv"), "encryption_keys lacks")
}
