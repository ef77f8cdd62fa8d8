package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/gpmbridge/gpmbridge/config"
)

const (
	defaultConfigPath = "gpmbridge.yaml"
	configVariable    = "GPMBRIDGE_CONFIG"
)

// loadConfig reads the settings afresh. The default file may be missing, as the environment can stand in for it.
func (a *App) loadConfig() (*config.Config, error) {
	if path := cmp.Or(a.configPath, os.Getenv(configVariable)); path != "" {
		return config.Load(path)
	}
	cfg, err := config.Load(defaultConfigPath)
	if !errors.Is(err, fs.ErrNotExist) {
		return cfg, err
	}
	if !hasSettingsInEnvironment() {
		return nil, fmt.Errorf("there is no %s here: write one with gpmbridge init, name another with --config, or set GPMBRIDGE_… variables", defaultConfigPath)
	}
	return config.Load("")
}

func hasSettingsInEnvironment() bool {
	for _, pair := range os.Environ() {
		if name, value, _ := strings.Cut(pair, "="); strings.HasPrefix(name, "GPMBRIDGE_") && value != "" {
			return true
		}
	}
	return false
}
