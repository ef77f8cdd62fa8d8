package cli

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	"github.com/spf13/cobra"
)

func (a *App) retryCommand() *cobra.Command {
	var all bool
	query := url.Values{}
	cmd := a.plainCommand("subscription", "retry", "Try the stuck work now, of one subscription or with --all of many")
	cmd.Example += "\n  gpmbridge subscriptions retry --all --location cz"
	cmd.Flags().BoolVar(&all, "all", false, "in place of ID: all failing work, or that of the filters; refusals and approvals are left alone")
	addFilterFlags(cmd, query)

	checkOne, retryOne := cmd.Args, cmd.RunE
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		switch {
		case all && len(args) > 0:
			return usageError(cmd, errors.New("give an ID or --all, not both"))
		case all:
			return nil
		case len(query) > 0:
			return usageError(cmd, errors.New("a filter needs --all"))
		}
		return checkOne(cmd, args)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if all {
			return a.retryAll(cmd.Context(), query)
		}
		return retryOne(cmd, args)
	}
	return cmd
}

func (a *App) retryAll(ctx context.Context, query url.Values) error {
	client, err := a.vendorClient(true)
	if err != nil {
		return err
	}
	var reply verbatim[struct{ Retried int }]
	if err := client.Post(ctx, "/v1/retry?"+query.Encode(), nil, &reply); err != nil {
		return fmt.Errorf("retry: %w", err)
	}
	return a.print(reply, table{{"Subscriptions tried again", fmt.Sprint(reply.fields.Retried)}})
}
