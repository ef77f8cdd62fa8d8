package cli

import (
	"context"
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

func (a *App) retryAll(ctx context.Context, query url.Values) error {
	client, err := a.vendorClient(true)
	if err != nil {
		return err
	}
	var reply verbatim[struct{ Retried int }]
	progress := a.newProgress()
	err = client.PostLong(ctx, "/v1/retry?"+query.Encode(), nil, &reply, func(done, total int) {
		progress.show(done, total, fmt.Sprintf("Looked at %d of %d", done, total))
	})
	if progress.clear(); err != nil {
		return fmt.Errorf("retry: %w", err)
	}
	return a.print(reply, table{{"Subscriptions tried again", fmt.Sprint(reply.fields.Retried)}})
}
