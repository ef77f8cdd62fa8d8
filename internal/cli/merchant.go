package cli

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/gpm"
)

func (a *App) merchantCommand() *cobra.Command {
	companies := func(c *gpm.Client, ctx context.Context, _ string) iter.Seq2[gpm.Company, error] {
		return c.Companies(ctx)
	}
	return a.withLocationFlag(group("merchant", "Look up companies, merchant locations and terminals at GPM",
		command("companies", "List the market's active companies", "merchant companies --location cz",
			showAll(a, companies, companyRow, "BUSINESS ID", "NAME", "ACTIVATED", "UPDATED")),
		command("company ID", "Show the company with a business id", "merchant company 7587485784",
			showOne(a, (*gpm.Client).Company, companyTable)),
		command("locations ID", "List a company's shops and gateways", "merchant locations 7587485784",
			showAll(a, (*gpm.Client).MerchantLocations, locationRow, "MID", "NAME", "TYPE", "ACTIVATED", "UPDATED")),
		command("location MID", "Show a shop or a gateway", "merchant location 88587548578",
			showOne(a, (*gpm.Client).MerchantLocation, locationTable)),
		command("terminals MID", "List a shop's terminals", "merchant terminals 88587548578",
			showAll(a, (*gpm.Client).Terminals, terminalRow, "NUMBER", "TYPE", "CREATED", "MODIFIED")),
		command("terminal NUMBER", "Show a terminal", "merchant terminal 12345678",
			showOne(a, (*gpm.Client).Terminal, terminalTable)),
		command("subscriptions ID", "List a company's subscriptions as GPM sees them", "merchant subscriptions 7587485784",
			showAll(a, (*gpm.Client).CompanySubscriptions, companySubscriptionRow, "ID", "STATUS", "OFFER", "CREATED", "MODIFIED")),
		a.profileCommand(),
	))
}

func showOne[T any](
	a *App, find func(*gpm.Client, context.Context, string) (T, error), describe func(T) table,
) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		client, err := a.merchantClient(nil)
		if err != nil {
			return err
		}
		found, err := find(client, ctx, args[0])
		if err != nil {
			return err
		}
		return a.print(found, describe(found))
	}
}

// showAll prints nothing unless the whole list came, so that a script never takes a part for it.
func showAll[T any](
	a *App, list func(*gpm.Client, context.Context, string) iter.Seq2[T, error], row func(T) []string, header ...string,
) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		progress := a.newProgress()
		client, err := a.merchantClient(func(read, total int) { progress.show(read, total, fmt.Sprintf("Read %d of %d", read, total)) })
		if err != nil {
			return err
		}
		items, err := collect(list(client, ctx, strings.Join(args, "")))
		progress.clear()
		if err != nil {
			return err
		}
		return printList(a, items, header, row)
	}
}

func (a *App) merchantClient(onPage func(read, total int)) (*gpm.Client, error) {
	cfg, err := a.loadConfig()
	if err != nil {
		return nil, err
	}
	return a.newClient(cfg, onPage)
}

func collect[T any](list iter.Seq2[T, error]) ([]T, error) {
	var items []T
	for item, err := range list {
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

func companyRow(c gpm.Company) []string {
	return []string{c.BusinessID, c.Name, c.Activated.String(), c.Updated.String()}
}

func companyTable(c gpm.Company) table {
	return table{
		{"Business id", c.BusinessID}, {"Name", c.Name}, {"Address", postal(c.RegisteredAddress)},
		{"Activated", c.Activated.String()}, {"Updated", c.Updated.String()},
	}
}

func locationRow(l gpm.MerchantLocation) []string {
	return []string{l.MID, l.Name, l.Type, l.Activated.String(), l.Updated.String()}
}

func locationTable(l gpm.MerchantLocation) table {
	return table{
		{"MID", l.MID}, {"Name", l.Name}, {"Type", l.Type}, {"Business id", l.BusinessID}, {"Address", postal(l.Address)},
		{"Activated", l.Activated.String()}, {"Updated", l.Updated.String()},
	}
}

func terminalRow(t gpm.Terminal) []string {
	return []string{t.Number, t.Type, t.Created.String(), t.Modified.String()}
}

func terminalTable(t gpm.Terminal) table {
	return table{
		{"Number", t.Number}, {"Type", t.Type}, {"MID", t.MID}, {"Business id", t.BusinessID},
		{"Receipt", strings.Join(t.ReceiptRows, " | ")}, {"Activated", t.Activated.String()}, {"Updated", t.Updated.String()},
	}
}

func companySubscriptionRow(s gpm.Subscription) []string {
	return []string{s.ID, s.Status, s.OfferID, s.Created.String(), s.Modified.String()}
}

func postal(a gpm.Address) string {
	lines := []string{strings.TrimSpace(a.Street + " " + a.House), strings.TrimSpace(a.ZipCode + " " + a.City), a.CountryCode}
	return strings.Join(slices.DeleteFunc(lines, func(line string) bool { return line == "" }), ", ")
}
