package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/store"
)

func (a *App) importCommand() *cobra.Command {
	var options moving.Options
	var comparison moving.Comparison
	var compare bool
	cmd := command("import FILE", "Take over subscriptions that exist already, from a workbook, CSV or JSON Lines; nobody is told", "import customers.xlsx --map map.yaml --dry-run",
		func(ctx context.Context, args []string) error {
			switch {
			case compare && !options.DryRun:
				return errors.New("--compare goes with --dry-run")
			case !(comparison.PerSecond > 0):
				return errors.New("--rate must be more than 0")
			case compare:
				options.Compare = &comparison
			}
			needs := makeIfNeeded
			if options.DryRun {
				needs = pretendIfNeeded
			}
			return a.withDatabase(ctx, needs, func(cfg *config.Config, db *store.Store) error { return a.importFile(ctx, cfg, db, args[0], options) })
		})
	cmd.Long = cmd.Short + `.

The columns are id, market, business_id, company_key, offer_id and status, and optionally company_name, location,
capabilities, outlets, gateways, version, started_at, ceased_at and attributes.NAME. For other headers, it prints
a map to start from. One bad row imports nothing. A subscription that is here already stays as it is, unless
--update is given. A file may have 1,000,000 lines and 1 GiB.`
	flags := cmd.Flags()
	flags.BoolVar(&options.DryRun, "dry-run", false, "check the file, and only say what would happen")
	flags.BoolVar(&options.Update, "update", false, "also correct the subscriptions that came by import, and have had no order from GPM since")
	flags.BoolVar(&compare, "compare", false, "with --dry-run, also check the file against GPM's lists")
	flags.Float64Var(&comparison.PerSecond, "rate", 10, "with --compare, ask GPM about at most `N` companies a second")
	flags.StringVar(&options.MapPath, "map", "", "read what the file's own headers and words mean from the YAML `FILE`")
	flags.StringVar(&options.Sheet, "sheet", "", "read the workbook's sheet with this `NAME`")
	flags.StringVar(&options.Encoding, "encoding", "", "read a file that is not Unicode in the code page `NAME`, such as windows-1250")
	cmd.ValidArgsFunction = nil
	return cmd
}

func (a *App) importFile(ctx context.Context, cfg *config.Config, db *store.Store, path string, options moving.Options) error {
	err := cfg.Check("time_zone")
	if err == nil && options.Compare != nil {
		options.Compare.GPM, err = allClients(cfg)
	}
	if err != nil {
		return err
	}
	progress := a.newProgress()
	options.Catalogue, options.Locations, options.Zone, options.Progress = cfg.Offers, cfg.GPM.Names(), cfg.Zone(), progress.show
	outcome, err := moving.Import(ctx, db, path, options)
	progress.clear()
	if problems, bad := errors.AsType[*moving.Problems](err); bad && a.json {
		err = errors.Join(err, a.printJSON(problems))
	}
	if err != nil {
		return fmt.Errorf("import %s: %w", path, err)
	}
	errs := []error{a.print(outcome, importTable(outcome, options))}
	if len(outcome.Left) > 0 {
		errs = append(errs, fmt.Errorf("%d of the rows that differ cannot be corrected by an import", len(outcome.Left)))
	}
	if len(outcome.AtGPM) > 0 {
		errs = append(errs, fmt.Errorf("the comparison with GPM has findings: %d", len(outcome.AtGPM)))
	}
	return errors.Join(errs...)
}

// importTable ends with the summary, where a person looks first.
func importTable(outcome moving.Outcome, options moving.Options) (t table) {
	add := func(format string, args ...any) { t = append(t, []string{fmt.Sprintf(format, args...)}) }
	for _, c := range outcome.Corrected {
		add("Line %d, %s: %s", c.Line, c.ID, strings.Join(c.Differences, "; "))
	}
	for _, c := range outcome.Left {
		add("Line %d, %s is left as it is, because %s. It differs in %s", c.Line, c.ID, c.Reason, strings.Join(c.Differences, "; "))
	}
	for _, m := range outcome.AtGPM {
		add("Line %d, %s: %s", m.Line, m.ID, m.Text)
	}
	if options.Compare != nil && len(outcome.AtGPM) == 0 {
		add("The file agrees with GPM's lists for its companies.")
	}
	for _, note := range outcome.Notes {
		add("%s", note)
	}
	corrected, same := len(outcome.Corrected), outcome.Present-len(outcome.Corrected)-len(outcome.Left)
	switch {
	case options.Update && outcome.DryRun:
		add("Would import %d and correct %d. Right already: %d. To be left: %d. Nothing was changed.", outcome.Imported, corrected, same, len(outcome.Left))
	case options.Update:
		add("Imported %d and corrected %d. Right already: %d. Left: %d.", outcome.Imported, corrected, same, len(outcome.Left))
	case outcome.DryRun:
		add("Would import %d. Here already and to be left alone: %d, of which %d differ from the file. Nothing was changed.", outcome.Imported, outcome.Present, outcome.Differing)
	default:
		add("Imported %d. Here already and left alone: %d, of which %d differ from the file.", outcome.Imported, outcome.Present, outcome.Differing)
	}
	return t
}

func (a *App) exportCommand() *cobra.Command {
	var separator string
	cmd := command("export FILE", "Write every subscription, with its attributes, for import: a workbook for .xlsx, CSV for .csv, else JSON Lines", "export all.xlsx",
		func(ctx context.Context, args []string) (err error) {
			var options moving.ExportOptions
			if separator != "" {
				if options.Separator, err = sheet.ParseSeparator(separator); err != nil {
					return fmt.Errorf("--separator %w", err)
				}
			}
			return a.withDatabase(ctx, mustBeReady, func(cfg *config.Config, db *store.Store) error {
				if err := cfg.Check("time_zone"); err != nil {
					return err
				}
				progress := a.newProgress()
				options.Zone, options.Progress = cfg.Zone(), progress.show
				exported, err := moving.Export(ctx, db, args[0], options)
				if progress.clear(); err != nil {
					return fmt.Errorf("export %s: %w", args[0], err)
				}
				return a.print(exported, exportTable(exported))
			})
		})
	addSeparatorFlag(cmd, &separator)
	cmd.ValidArgsFunction = nil
	return cmd
}

func exportTable(exported moving.Exported) table {
	t := table{{fmt.Sprintf("Exported %d to %s, which holds attributes in the clear. Unfinished: %d.", exported.Written, exported.Path, len(exported.Unfinished))}}
	if len(exported.Unfinished) == 0 {
		return t
	}
	t = append(t, []string{"The file lacks this work. To move it too, let it finish and export again."}, []string{"ID", "STATUS", "WRITTEN AS", "WAITING FOR"})
	for _, s := range exported.Unfinished {
		t = append(t, []string{s.ID, string(s.Status), cmp.Or(string(s.WrittenAs), "left out"), s.WaitingFor})
	}
	return t
}
