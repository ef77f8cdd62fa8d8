package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
)

// sheetFlags choose a file for a spreadsheet in place of a table.
type sheetFlags struct {
	csv                 bool
	workbook, separator string
}

func (f *sheetFlags) addTo(cmd *cobra.Command, query url.Values) {
	cmd.Flags().BoolVar(&f.csv, "csv", false, "print CSV in place of a table")
	cmd.Flags().StringVar(&f.workbook, "xlsx", "", "write a workbook to `FILE` in place of a table")
	addSeparatorFlag(cmd, &f.separator)
	addOfferFlags(cmd, query)
	addQueryFlag(cmd, query, "time-zone", "count days and months in the IANA zone `NAME` (default: the service's time_zone)")
}

func addSeparatorFlag(cmd *cobra.Command, separator *string) {
	cmd.Flags().StringVar(separator, "separator", "", "separate CSV by `NAME`: comma (the default), semicolon or tab")
}

func (f *sheetFlags) wanted() bool { return f.csv || f.workbook != "" }

func (f *sheetFlags) format(asJSON bool) (sheet.Format, error) {
	separator, err := sheet.ParseSeparator(f.separator)
	switch {
	case err != nil:
		err = fmt.Errorf("--separator %w", err)
	case f.csv && f.workbook != "":
		err = errors.New("give --csv or --xlsx, not both")
	case f.wanted() && asJSON:
		err = errors.New("give --json or a file for a spreadsheet, not both")
	case f.separator != "" && !f.csv:
		err = errors.New("--separator goes with --csv")
	case f.workbook != "" && !sheet.IsWorkbookName(f.workbook):
		err = errors.New("the FILE of --xlsx must end in .xlsx")
	}
	return sheet.Format{Workbook: f.workbook != "", Separator: separator}, err
}

// writeSheet has write fill the workbook or standard output. zoneName is the one that the service answered with.
func (a *App) writeSheet(flags sheetFlags, format sheet.Format, zoneName string, write func(io.Writer, sheet.Format, models.Catalogue) error) error {
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	if format.Zone, err = calendar.Zone(zoneName); err != nil {
		return fmt.Errorf("the service's time_zone %w", err)
	}
	if !format.Workbook {
		return write(a.Stdout, format, cfg.Offers)
	}
	if err := moving.Replace(flags.workbook, func(file io.Writer) error { return write(file, format, cfg.Offers) }); err != nil {
		return fmt.Errorf("%s: %w", flags.workbook, err)
	}
	return a.print(nil, table{{"Wrote " + flags.workbook + "."}})
}

func (a *App) statementCommand() *cobra.Command {
	var flags sheetFlags
	query := url.Values{"limit": {"1000"}}
	cmd := command("statement MONTH", "Count a month's days for each subscription and offer", "statement 2026-11 --xlsx november.xlsx",
		func(ctx context.Context, args []string) error {
			query.Set("month", args[0])
			return a.showStatement(ctx, query, flags)
		})
	flags.addTo(cmd, query)
	return a.withTokenFlag(cmd)
}

type statementPage struct {
	page[trail.Line]
	Zone string `json:"time_zone"`
}

func (a *App) showStatement(ctx context.Context, query url.Values, flags sheetFlags) error {
	format, err := flags.format(a.json)
	if err != nil {
		return err
	}
	if _, err := trail.StatementScope(ctx, url.Values{"month": query["month"], "time_zone": query["time_zone"]}, nil, products.Set{}); err != nil {
		return err
	}
	client, err := a.vendorClient(true)
	if err != nil {
		return err
	}
	var current statementPage
	read := func() error {
		current = statementPage{}
		return client.Get(ctx, "/v1/statement?"+query.Encode(), &current)
	}
	if err := read(); err != nil {
		return fmt.Errorf("statement: %w", err)
	}
	// A page is written before the next is read, so that a million lines take no more memory than a thousand.
	eachPage := func(take func([]trail.Line) error) error {
		progress := a.newProgress()
		defer progress.clear()
		for count := 0; ; {
			progress.clear()
			if err := take(current.Items); err != nil || current.Next == "" {
				return err
			}
			if current.Next == query.Get("cursor") {
				return errSamePage
			}
			count += len(current.Items)
			progress.show(count, count+len(current.Items), fmt.Sprintf("Wrote %d lines", count))
			query.Set("cursor", current.Next)
			if err := read(); err != nil {
				return fmt.Errorf("the statement broke off after %d lines: %w", count, err)
			}
		}
	}
	switch {
	case a.json:
		return a.printStatementJSON(eachPage)
	case !flags.wanted():
		return a.printStatementTable(current.Zone, eachPage)
	}
	return a.writeSheet(flags, format, current.Zone, func(file io.Writer, format sheet.Format, catalogue models.Catalogue) error {
		out, err := trail.NewStatementSheet(file, format, catalogue)
		if err != nil {
			return err
		}
		defer out.Close()
		if err := eachPage(out.Add); err != nil {
			return err
		}
		return out.Finish()
	})
}

// printStatementJSON closes its array only once the whole has come.
func (a *App) printStatementJSON(eachPage func(func([]trail.Line) error) error) error {
	opening, ending := "[", "[]\n"
	err := eachPage(func(lines []trail.Line) error {
		if len(lines) == 0 {
			return nil
		}
		array, err := json.MarshalIndent(lines, "", "  ")
		if err != nil {
			return err
		}
		text := opening + strings.TrimSuffix(string(array[1:]), "\n]")
		opening, ending = ",", "\n]\n"
		return a.writeJSON(text)
	})
	if err != nil {
		return err
	}
	return a.writeJSON(ending)
}

func (a *App) printStatementTable(zone string, eachPage func(func([]trail.Line) error) error) error {
	header := []string{"SUBSCRIPTION", "COMPANY", "OFFER", "ACTIVE", "SUSPENDED", "PAUSED", "OUTLET DAYS", "GATEWAY DAYS", "SHARE"}
	fmt.Fprintf(a.Stderr, "Days are in the time zone %s.\n", printable(cmp.Or(zone, "UTC")))
	return eachPage(func(lines []trail.Line) error {
		return printList(a, lines, header, func(l trail.Line) []string {
			row := slices.Concat([]string{l.SubscriptionID, cmp.Or(l.CompanyName, l.BusinessID), offerOf(l.OfferID, l.OfferName, l.Product)},
				numbers(l.DaysActive, l.DaysSuspended, l.DaysPaused, l.OutletDays, l.GatewayDays), []string{fmt.Sprintf("%.6f", l.ShareOfMonth)})
			if l.Estimated {
				row = append(row, "estimated")
			}
			return row
		})
	})
}

func numbers(values ...int) (cells []string) {
	for _, value := range values {
		cells = append(cells, strconv.Itoa(value))
	}
	return cells
}
