package cli

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
)

func (a *App) figuresCommand() *cobra.Command {
	var flags sheetFlags
	query := url.Values{}
	cmd := command("figures", "Count starts, refusals, ceases and active subscriptions by month and offer", "figures --from 2026-01 --to 2026-12 --xlsx year.xlsx",
		func(ctx context.Context, _ []string) error { return a.showFigures(ctx, query, flags) })
	addQueryFlag(cmd, query, "from", "begin with this `MONTH` (default: eleven months before the last)")
	addQueryFlag(cmd, query, "to", "end with this `MONTH` (default: this month)")
	flags.addTo(cmd, query)
	return a.withTokenFlag(cmd)
}

func (a *App) showFigures(ctx context.Context, query url.Values, flags sheetFlags) error {
	format, err := flags.format(a.json)
	if err != nil {
		return err
	}
	client, err := a.vendorClient(false)
	if err != nil {
		return err
	}
	var answer struct {
		Items []trail.Figure
		Zone  string `json:"time_zone"`
	}
	if err := client.Get(ctx, "/v1/figures?"+query.Encode(), &answer); err != nil {
		return fmt.Errorf("figures: %w", err)
	}
	if flags.wanted() {
		return a.writeSheet(flags, format, answer.Zone, func(out io.Writer, format sheet.Format, catalogue models.Catalogue) error {
			return trail.WriteFigures(out, format, catalogue, answer.Items)
		})
	}
	header := []string{"MONTH (" + answer.Zone + ")", "OFFER", "STARTED", "REFUSED", "CEASED", "ACTIVE AT END", "MEDIAN TO ACTIVATE"}
	return printList(a, answer.Items, header, func(f trail.Figure) []string {
		return slices.Concat([]string{f.Month, offerOf(f.OfferID, f.OfferName, f.Product)}, numbers(f.Started, f.Refused, f.Ceased, f.ActiveAtEnd), []string{f.TimeToActivate()})
	})
}
