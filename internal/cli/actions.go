package cli

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"
)

// act posts to a subscription or an operation, and shows the subscription as it then stands.
func (a *App) act(ctx context.Context, kind, id, action string, body any) error {
	path, err := pathTo(kind, id, "/"+action)
	if err != nil {
		return err
	}
	client, err := a.vendorClient(true)
	if err != nil {
		return err
	}
	var s verbatim[subscription]
	status, err := client.Call(ctx, http.MethodPost, path, body, &s)
	if err != nil {
		return fmt.Errorf("%s %s: %w", action, id, err)
	}
	result := "accepted; follow it with gpmbridge subscriptions show " + s.fields.ID
	if action == "erase" {
		result = "done"
	} else if status == http.StatusOK && kind == "subscription" {
		result = "nothing to do"
	}
	return a.print(s, append(table{{"Subscription", s.fields.ID}, {"Status", s.fields.Status}, {"Result", action + ": " + result}}, s.fields.scheduledRows()...))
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
