package cli

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

func TestDoctorReportsAReadOnlyDatabase(t *testing.T) {
	url := testenv.Postgres(t)
	cfg := &config.Config{Database: config.NewSecret(url)}
	_, err := migrateDatabase(t.Context(), cfg)
	assert.NoError(t, err)
	assert.Equal(t, passed, checkDatabase(t.Context(), cfg)[0].Status)

	testenv.SetReadOnly(t, url, true)
	found := checkDatabase(t.Context(), cfg)[0]
	assert.Equal(t, failed, found.Status)
	assert.Contains(t, found.Detail, "read-only")
}
