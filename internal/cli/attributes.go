package cli

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"
)

func (a *App) attributesCommand() *cobra.Command {
	var pairs, removed []string
	cmd := command("attributes ID", "Set attributes, keeping the others, and tell GPM", "subscriptions attributes"+exampleSubscription+" --attribute url=https://new.example.com",
		func(ctx context.Context, args []string) error {
			attributes, err := parseAttributes(append(pairs, args[1:]...))
			if err != nil {
				return err
			} else if len(attributes)+len(removed) == 0 {
				return errors.New("give at least one --attribute NAME=VALUE, or --remove NAME")
			}
			changes := map[string]any{}
			for name, value := range attributes {
				changes[name] = value
			}
			for _, name := range removed {
				changes[name] = nil
			}
			return a.act(ctx, "subscription", args[0], "attributes", map[string]any{"attributes": changes})
		})
	cmd.Flags().StringArrayVar(&pairs, "attribute", nil, "an attribute, as `NAME=VALUE`; may be repeated, or follow the ID without the flag")
	cmd.Flags().StringArrayVar(&removed, "remove", nil, "remove the attribute with this `NAME`; may be repeated")
	checkID := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error { return checkID(cmd, args[:min(len(args), 1)]) }
	return cmd
}

func parseAttributes(pairs []string) (map[string]string, error) {
	attributes := map[string]string{}
	for _, pair := range pairs {
		name, value, found := strings.Cut(pair, "=")
		if !found || name == "" {
			return nil, errors.New("--attribute takes NAME=VALUE")
		}
		attributes[name] = value
	}
	return attributes, nil
}
