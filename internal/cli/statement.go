package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/history/trail"
)

func (a *App) statementCommand() *cobra.Command {
	var asCSV bool
	cmd := command("statement MONTH", "Count a month's days for each subscription and offer", "statement 2026-11 --csv > november.csv",
		func(ctx context.Context, args []string) error { return a.showStatement(ctx, args[0], asCSV) })
	cmd.Flags().BoolVar(&asCSV, "csv", false, "print CSV for a spreadsheet in place of a table")
	return a.withTokenFlag(cmd)
}

func (a *App) showStatement(ctx context.Context, monthText string, asCSV bool) error {
	if asCSV && a.json {
		return errors.New("give --csv or --json, not both")
	}
	month, err := trail.ParseMonth(monthText)
	if err != nil {
		return err
	}
	client, err := a.vendorClient(false)
	if err != nil {
		return err
	}
	var statement struct{ Items []trail.Line }
	if err := client.Get(ctx, "/v1/statement?month="+month.Format(trail.MonthLayout), &statement); err != nil {
		return fmt.Errorf("statement: %w", err)
	}
	if asCSV {
		cfg, err := a.loadConfig()
		if err != nil {
			return err
		}
		return trail.WriteCSV(a.Stdout, statement.Items, cfg.Offers)
	}
	header := []string{"SUBSCRIPTION", "COMPANY", "OFFER", "ACTIVE", "SUSPENDED", "PAUSED", "OUTLET DAYS", "GATEWAY DAYS"}
	return printList(a, statement.Items, header, func(l trail.Line) []string {
		row := []string{l.SubscriptionID, cmp.Or(l.CompanyName, l.BusinessID), l.OfferID}
		for _, days := range []int{l.DaysActive, l.DaysSuspended, l.DaysPaused, l.OutletDays, l.GatewayDays} {
			row = append(row, strconv.Itoa(days))
		}
		if l.Estimated {
			row = append(row, "estimated")
		}
		return row
	})
}
