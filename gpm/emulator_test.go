package gpm_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
)

func TestTheClientPagesThroughTheEmulatorAndOutlivesItsTokens(t *testing.T) {
	marketplace, config := startEmulator()
	defer marketplace.Close()
	var want []string
	for range 230 {
		want = append(want, marketplace.CreateCustomer(emulator.NewCustomer{}).BusinessID)
	}
	config.OnPage = func(int, int) { marketplace.RevokeTokens() }
	client, err := gpm.NewClient(config)
	require.NoError(t, err)

	var got []string
	for company, err := range client.Companies(t.Context()) {
		require.NoError(t, err)
		got = append(got, company.BusinessID)
	}
	assert.ElementsMatch(t, want, got)
}
