package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

func (a *App) operationsCommand() *cobra.Command {
	return a.withTokenFlag(group("operations", "Decide orders that wait for a person; subscriptions show gives their ids",
		a.plainCommand("operation", "approve", "Let a held order go to the backend"),
		a.completeCommand(),
		a.reasonedCommand("operation", "reject", "Refuse an order; GPM gets the reason", "outlet not supported"),
	))
}

// plainCommand acts on a subscription or an operation, as kind says.
func (a *App) plainCommand(kind, action, short string) *cobra.Command {
	return command(action+" ID", short, kind+"s "+action+exampleSubscription,
		func(ctx context.Context, args []string) error { return a.act(ctx, kind, args[0], action, nil) })
}

// reasonedCommand is a plainCommand that takes --reason.
func (a *App) reasonedCommand(kind, action, short, exampleReason string) *cobra.Command {
	var reason string
	cmd := command(action+" ID", short, fmt.Sprintf("%ss %s%s --reason %q", kind, action, exampleSubscription, exampleReason),
		func(ctx context.Context, args []string) error {
			return a.act(ctx, kind, args[0], action, map[string]string{"reason": reason})
		})
	cmd.Flags().StringVar(&reason, "reason", "", "say why, in `WORDS` that go into the trail")
	return cmd
}

func (a *App) completeCommand() *cobra.Command {
	var pairs []string
	cmd := command("complete ID", "Say that an order has been carried out", "operations complete"+exampleSubscription+" --attribute tenant=t-42",
		func(ctx context.Context, args []string) error {
			attributes, err := parseAttributes(pairs)
			if err != nil {
				return err
			}
			return a.act(ctx, "operation", args[0], "complete", map[string]any{"attributes": attributes})
		})
	cmd.Flags().StringArrayVar(&pairs, "attribute", nil, "give GPM an attribute, as `NAME=VALUE`; may be repeated")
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
