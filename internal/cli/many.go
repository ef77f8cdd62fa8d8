package cli

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/data/many"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

// maxListed is what one request takes.
const maxListed = 10_000

// An asker asks for a suspension, pause, resumption or cease: of one subscription, of a file's, or of all that filters pick.
type asker struct {
	*App
	action      string
	body        map[string]any
	query       url.Values
	file        string
	dryRun, yes bool
}

func (a *App) askCommand(action, short, exampleReason string) *cobra.Command {
	k := &asker{App: a, action: action, body: map[string]any{}, query: url.Values{}}
	example := fmt.Sprintf("subscriptions %s%s --reason %q\n  gpmbridge subscriptions %[1]s --from list.xlsx --at 2027-03-01 --dry-run", action, exampleSubscription, exampleReason)
	cmd := command(action+" ID", short, example, func(ctx context.Context, args []string) error {
		if k.dryRun {
			return k.askForMany(ctx, "ids", args)
		}
		return a.act(ctx, "subscription", args[0], action, k.body)
	})
	field := func(name, usage string) {
		cmd.Flags().Func(name, usage, func(value string) error { k.body[name] = value; return nil })
	}
	field("reason", "say why, in `WORDS` that go into the trail")
	field("at", "do it at this `TIME`, or at the start of this date in the service's time_zone")
	if action == "suspend" || action == "pause" {
		field("until", "resume at this `TIME` or date")
	}
	cmd.Flags().BoolVar(&k.dryRun, "dry-run", false, "show each company and what would happen, and change nothing")
	if k.yes = action != "cease"; !k.yes {
		cmd.Flags().BoolVar(&k.yes, "yes", false, "with --from or --all: do cease them")
	}
	withAll(cmd, "in place of ID: all that are running, or those of the filters", k.query, func(ctx context.Context) error { return k.askForMany(ctx, "all", true) })

	cmd.Flags().StringVar(&k.file, "from", "", "in place of ID: a text, CSV or .xlsx `FILE` with a subscription id or a business id in each row")
	checkOthers, runOthers := cmd.Args, cmd.RunE
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if !cmd.Flags().Changed("from") {
			return checkOthers(cmd, args)
		} else if len(args) > 0 || cmd.Flags().Changed("all") {
			return usageError(cmd, errors.New("give only one of an ID, --from and --all"))
		}
		return nil
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !cmd.Flags().Changed("from") {
			return runOthers(cmd, args)
		}
		names, err := readList(k.file)
		if err != nil {
			return fmt.Errorf("%s: %w", k.file, err)
		}
		return k.askForMany(cmd.Context(), "ids", names)
	}
	return cmd
}

func readList(path string) ([]string, error) {
	// Looked at first, since opening a pipe waits for its writer.
	info, err := os.Stat(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	} else if !info.Mode().IsRegular() || info.Size() > 64<<20 {
		return nil, errors.New("it must be a plain file of at most 64 MiB")
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	defer file.Close()
	return sheet.ReadList(file, info.Size(), maxListed)
}

func (k *asker) askForMany(ctx context.Context, field string, who any) error {
	if !k.yes && !k.dryRun {
		return errors.New("a cease cannot be undone: look at it with --dry-run, and then give --yes")
	}
	client, err := k.vendorClient(true)
	if err != nil {
		return err
	}
	k.body[field], k.body["dry_run"] = who, k.dryRun
	var report verbatim[many.Report]
	progress := k.newProgress()
	err = client.PostLong(ctx, "/v1/many/"+k.action+"?"+k.query.Encode(), k.body, &report, func(done, total int) {
		progress.show(done, total, fmt.Sprintf("Looked at %d of %d", done, total))
	})
	if progress.clear(); err != nil {
		return fmt.Errorf("%s: %w", k.action, err)
	}
	if err := k.print(report, k.reportTable(report.fields)); err != nil {
		return err
	}
	var problems []string
	for _, each := range report.fields.Unmatched {
		problems = append(problems, each.Name+" "+each.Problem)
	}
	switch {
	case len(problems) > 0:
		return errors.New("nothing was done, because of these in the list:\n" + strings.Join(problems, "\n"))
	case report.fields.Refused > 0 && !k.dryRun:
		return fmt.Errorf("%d could not be done: they are listed above", report.fields.Refused)
	}
	return nil
}

func (k *asker) reportTable(r many.Report) (t table) {
	results := map[string]string{many.Accepted: "would " + k.action, many.Unchanged: "nothing to do", many.Refused: "not possible: "}
	for _, name := range []string{"at", "until"} {
		if value, given := k.body[name]; given {
			results[many.Accepted] += fmt.Sprintf(" %s %v", name, value)
		}
	}
	if len(r.Items) > 0 {
		t = table{{"ID", "BUSINESS ID", "COMPANY", "OFFER", "STATUS", "RESULT"}}
	}
	for _, item := range r.Items {
		t = append(t, []string{item.ID, item.BusinessID, item.CompanyName, offerOf(item.OfferID, item.OfferName, item.Product), string(item.Status), results[item.Result] + item.Reason})
	}
	accepted := "Accepted"
	if k.dryRun {
		accepted = "This was a dry run. To " + k.action
	}
	return append(t, []string{fmt.Sprintf("%s: %d. Nothing to do: %d. Not possible: %d.", accepted, r.Accepted, r.Unchanged, r.Refused)})
}
