package config

import (
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheDatabasesPasswordIsReadAnewAndMayHaveAnyCharacter(t *testing.T) {
	file := filepath.Join(t.TempDir(), "password")
	require.NoError(t, os.WriteFile(file, []byte("first\n"), 0o600))
	c := loadTeam(t, "database: postgres://app:${file:"+file+"}@db.example/app")
	for written, want := range map[string]string{"second": "second", "a%2Fb": "a/b", "x#y?[z]<|%": "x#y?[z]<|%", "12/3@b": "12/3@b"} {
		require.NoError(t, os.WriteFile(file, []byte(written), 0o600))
		address, err := url.Parse(c.CurrentDatabase().Reveal())
		require.NoError(t, err)
		password, _ := address.User.Password()
		assert.Equal(t, []string{want, "db.example"}, []string{password, address.Host})
	}
	c.Database = NewSecret("sqlite:set-by-a-program")
	assert.Equal(t, "sqlite:set-by-a-program", c.CurrentDatabase().Reveal())
}
