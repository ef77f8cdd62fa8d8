package cli

import (
	"context"
	"fmt"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/db/calls"
)

func (a *App) callsCommand() *cobra.Command {
	var failed bool
	query := url.Values{}
	cmd := command("calls", "List orders, calls to the backend and reports, newest first; --json has the bodies", "calls --failed --since '2026-11-30 14:00'",
		func(ctx context.Context, _ []string) error {
			if failed {
				query.Set("failed", "true")
			}
			return showNewest(ctx, a, "/v1/calls", query, func(c calls.Call) []string {
				status := ""
				if c.Status != 0 {
					status = strconv.Itoa(c.Status)
				}
				return []string{moment(c.At), string(c.Kind), c.Subject, c.SubscriptionID, status, strconv.FormatInt(c.DurationMS, 10), c.Failure}
			}, "AT", "KIND", "SUBJECT", "SUBSCRIPTION", "STATUS", "MS", "FAILURE")
		})
	addSpanFlags(cmd, query)
	addQueryFlag(cmd, query, "subscription-id", "only those of the subscription with this `ID`")
	addQueryFlag(cmd, query, "operation-id", "only those of the operation with this `ID`")
	addOfferFlags(cmd, query)
	addQueryFlag(cmd, query, "kind", "only those of this `KIND`: order, backend or report")
	cmd.Flags().BoolVar(&failed, "failed", false, "only those that failed or were refused")
	return a.withTokenFlag(cmd)
}

func addSpanFlags(cmd *cobra.Command, query url.Values) {
	addQueryFlag(cmd, query, "since", "only from this date or `TIME` on")
	addQueryFlag(cmd, query, "until", "only before this date or `TIME`")
	addQueryFlag(cmd, query, "limit", "show at most `N`, up to 1000 (default 100)")
	addQueryFlag(cmd, query, "cursor", "go on from this `CURSOR`, which an earlier run printed")
}

// showNewest prints one page of a log, which may have millions of lines.
func showNewest[T any](ctx context.Context, a *App, path string, query url.Values, row func(T) []string, header ...string) error {
	client, err := a.vendorClient(false)
	if err != nil {
		return err
	}
	var p page[verbatim[T]]
	if err := client.Get(ctx, path+"?"+query.Encode(), &p); err != nil {
		return err
	}
	if p.Next != "" {
		defer fmt.Fprintf(a.Stderr, "There are older ones. Go on with --cursor %s\n", printable(p.Next))
	}
	return printList(a, p.Items, header, func(item verbatim[T]) []string { return row(item.fields) })
}
