package config

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
)

func TestProductsAreNamedInAnyCaseAndASlipLeavesNobodyWithAll(t *testing.T) {
	read := func(text string) (*Config, error) {
		path := filepath.Join(t.TempDir(), "gpmbridge.yaml")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		cfg, err := Load(path)
		require.NoError(t, err)
		return cfg, cfg.Check("products", "offers", "admin", "notices")
	}
	const base = "products: {Loyalty: {}}\noffers: {a: {product: LOYALTY, trial: {length: 14d, then: Cease}}}\n"
	cfg, err := read(base + "admin: {tokens: {Team: 0123456789abcdef}, products: {team: [Loyalty]}}")
	require.NoError(t, err)
	assert.Equal(t, map[string][]string{"Team": {"loyalty"}}, cfg.Admin.Products)
	assert.Equal(t, &models.Trial{Length: 14 * 24 * time.Hour, Then: models.Cease}, cfg.Offers["a"].Trial)

	for text, want := range map[string]string{
		base + "admin: {tokens: {team: 0123456789abcdef}, products: {taem: [loyalty]}}": "admin.products.taem names no token",
		base + "admin: {tokens: {team: 0123456789abcdef}, products: {team: []}}":        "admin.products.team is empty",
		base + "notices: [{slack: 'https://chat.test', products: [loyalti]}]":           "did you mean loyalty?",
		"offers: {a: {trial: {length: 14d}}}":                                           "then must be cease or suspend",
		"offers: {a: {product: loyalty}}":                                               "the settings have no products",
		"products: {loyalty: {}}":                                                       "offers is empty",
		"products: {none: {}}\noffers: {a: {}}":                                         "needs another name",
		"products: {loyalty: {backend: {url: 'http://127.0.0.1'}}}\noffers: {a: {}}":    "products.loyalty.backend.secrets is empty",
	} {
		_, err := read(text)
		assert.ErrorContains(t, err, want)
	}
}
