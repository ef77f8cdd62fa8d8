package cli

import (
	"cmp"
	"context"
	"net/url"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
)

func (a *App) turnedAwayCommand() *cobra.Command {
	query := url.Values{"limit": {"1000"}}
	cmd := command("turned-away", "List GPM's recent orders that were not taken, with the reason and the remedy", "turned-away --search bistro",
		func(ctx context.Context, _ []string) error {
			return showPages(ctx, a, "/v1/turned-away", query, func(o turnedaway.Order) []string {
				return []string{moment(o.At), o.RequestID, cmp.Or(o.CompanyName, o.BusinessID), strconv.Itoa(o.Status), o.Reason + " " + o.Remedy}
			}, "AT", "REQUESTID", "COMPANY", "ANSWER", "REASON AND REMEDY")
		})
	addQueryFlag(cmd, query, "search", "only those that match this `TEXT`: part of a name, a MID, or the start of an id")
	return a.withTokenFlag(cmd)
}
