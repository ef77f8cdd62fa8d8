package cli

import (
	"context"
	"errors"
	"fmt"
	"net/url"

	"github.com/spf13/cobra"
)

func (a *App) retryCommand() *cobra.Command {
	query := url.Values{}
	cmd := a.plainCommand("subscription", "retry", "Try the stuck work now, of one subscription or with --all of many")
	cmd.Example += "\n  gpmbridge subscriptions retry --all --location cz"
	return withAll(cmd, "in place of ID: all failing work, or that of the filters; refusals and approvals are left alone", query,
		func(ctx context.Context) error { return a.retryAll(ctx, query) })
}

// withAll lets a command for one subscription take --all, and filters that go into query.
func withAll(cmd *cobra.Command, usage string, query url.Values, runAll func(context.Context) error) *cobra.Command {
	var all bool
	cmd.Flags().BoolVar(&all, "all", false, usage)
	addFilterFlags(cmd, query)

	checkOne, runOne := cmd.Args, cmd.RunE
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
			return runAll(cmd.Context())
		}
		return runOne(cmd, args)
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
