package cli

import (
	"context"

	"github.com/spf13/cobra"
)

func (a *App) operationsCommand() *cobra.Command {
	return a.withTokenFlag(group("operations", "Decide orders that wait for a person; subscriptions show gives their ids",
		a.plainCommand("operation", "approve", "Let an order that waits for approval go to the backend"),
		a.completeCommand(),
		a.reasonedCommand("operation", "reject", "Refuse an order; GPM gets the reason", "outlet not supported"),
	))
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
