package cli

import (
	"cmp"
	"context"
	"crypto/rand"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

//go:embed starter.yaml
var starterSettings string

func (a *App) initCommand() *cobra.Command {
	return command("init", "Write a commented settings file, with fresh secrets", "init --config /etc/gpmbridge.yaml",
		func(context.Context, []string) error {
			path := cmp.Or(a.configPath, os.Getenv(configVariable), defaultConfigPath)
			secrets := strings.NewReplacer(
				"ADMIN_TOKEN", base64.RawURLEncoding.EncodeToString(randomKey()),
				"APP_TOKEN", base64.RawURLEncoding.EncodeToString(randomKey()),
				"ENCRYPTION_KEY", base64.StdEncoding.EncodeToString(randomKey()),
				"WEBHOOK_KEY", base64.StdEncoding.EncodeToString(randomKey()))
			if err := writeNew(path, secrets.Replace(a.starterSettings())); errors.Is(err, fs.ErrExist) {
				return fmt.Errorf("%s exists already, and is left as it is: name another file with --config", path)
			} else if err != nil {
				return fmt.Errorf("cannot write the settings: %w", err)
			}
			return a.print(map[string]string{"path": path}, table{
				{"Wrote " + path + ". It holds secrets, so keep it out of version control, and keep a copy of its encryption key."},
				{"Fill in its gpm section, and then run gpmbridge doctor."},
			})
		})
}

// temporalSection is one that gpmbridge-standalone has no use for.
var temporalSection = regexp.MustCompile(`(?m)^temporal:\n( .*\n)+\n`)

func (a *App) starterSettings() string {
	if a.Embedded != nil {
		return temporalSection.ReplaceAllString(starterSettings, "")
	}
	return starterSettings
}

func randomKey() []byte {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // It never fails.
	return key
}

// writeNew makes a file that only its owner can read, and leaves none behind if it fails.
func writeNew(path, text string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
