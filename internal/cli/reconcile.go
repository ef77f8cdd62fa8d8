package cli

import (
	"context"
	"encoding/json"

	"github.com/spf13/cobra"
)

func (a *App) reconcileCommand() *cobra.Command {
	return a.withTokenFlag(command("reconcile", "Start comparing every subscription with GPM's view of it", "reconcile",
		func(ctx context.Context, _ []string) error {
			client, err := a.vendorClient(false)
			if err != nil {
				return err
			}
			var reply json.RawMessage
			if err := client.Post(ctx, "/v1/reconcile", nil, &reply); err != nil {
				return err
			}
			return a.print(reply, table{{"Started. Differences will show in: gpmbridge subscriptions list --attention"}})
		}))
}
