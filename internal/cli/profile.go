package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/gpmbridge/gpmbridge/gpm"
)

const (
	userTokenVariable = "GPM_USER_TOKEN"
	maxUserToken      = 32 << 10
)

func (a *App) profileCommand() *cobra.Command {
	var tokenFile string
	cmd := command("profile", "Show the user whom a sign-in's access token belongs to", "merchant profile --token-file token.txt",
		func(ctx context.Context, _ []string) error {
			client, err := a.userClient()
			if err != nil {
				return err
			}
			token, err := a.readUserToken(tokenFile)
			if err != nil {
				return err
			}
			p, err := client.Profile(ctx, token)
			if err != nil {
				return err
			}
			return a.print(p, table{{"First name", p.FirstName}, {"Last name", p.LastName}, {"Email", p.Email}, {"Business id", p.BusinessID}})
		})
	// There is no --token: other users of the machine can read a command line.
	cmd.Flags().StringVar(&tokenFile, "token-file", "", "read the access token from `FILE`, or - for standard input (default $"+userTokenVariable+")")
	return cmd
}

// userClient has none of the vendor's credentials, since its calls carry a user's token.
func (a *App) userClient() (*gpm.Client, error) {
	cfg, err := a.loadConfig()
	if err != nil {
		return nil, err
	}
	location, err := a.chooseLocation(cfg)
	if err != nil {
		return nil, err
	}
	if err := checkLocation(cfg, location); err != nil {
		return nil, err
	}
	return gpm.NewClient(gpm.Config{Endpoints: cfg.GPM.Endpoints(location)})
}

func (a *App) readUserToken(path string) (string, error) {
	source := a.Stdin
	switch path {
	case "-":
	case "":
		source = strings.NewReader(os.Getenv(userTokenVariable))
	default:
		file, err := os.Open(path)
		if err != nil {
			return "", err
		}
		defer file.Close()
		source = file
	}
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(source, unicode.BOMOverride(transform.Nop)), maxUserToken+1))
	token := strings.TrimPrefix(strings.TrimSpace(string(text)), "Bearer ")
	switch {
	case err != nil:
		return "", err
	case token == "":
		return "", fmt.Errorf("a profile needs the access_token of a sign-in: give it with --token-file or in %s", userTokenVariable)
	case len(text) > maxUserToken || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return "", errors.New("that is not an access token: expected one word of at most 32 KiB")
	}
	return token, nil
}
