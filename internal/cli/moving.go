package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/store"
)

func (a *App) importCommand() *cobra.Command {
	var options moving.Options
	cmd := command("import FILE", "Take over subscriptions that exist already, from CSV or JSON Lines; nobody is told", "import customers.csv --dry-run",
		func(ctx context.Context, args []string) error {
			needs := makeIfNeeded
			if options.DryRun {
				needs = pretendIfNeeded
			}
			return a.withDatabase(ctx, needs, func(cfg *config.Config, db *store.Store) error {
				progress := a.newProgress()
				options.Catalogue, options.Locations, options.Progress = cfg.Offers, cfg.GPM.Names(), progress.show
				outcome, err := moving.Import(ctx, db, args[0], options)
				progress.clear()
				if problems, bad := errors.AsType[*moving.Problems](err); bad && a.json {
					err = errors.Join(err, a.printJSON(problems))
				}
				if err != nil {
					return fmt.Errorf("import %s: %w", args[0], err)
				}
				return a.print(outcome, importTable(outcome))
			})
		})
	cmd.Long = cmd.Short + `.

The columns are id, market, business_id, company_key, offer_id and status, and optionally location, capabilities,
outlets, gateways, version, started_at, ceased_at and attributes.NAME. One bad row imports nothing.
A subscription that is here already stays as it is. A file may have 1,000,000 lines and 1 GiB.`
	cmd.Flags().BoolVar(&options.DryRun, "dry-run", false, "check the file, and only say what would happen")
	cmd.Flags().StringVar(&options.Encoding, "encoding", "", "read a file that is not Unicode in the code page `NAME`, such as windows-1250")
	cmd.ValidArgsFunction = nil
	return cmd
}

func importTable(outcome moving.Outcome) table {
	summary := "Imported %d. Here already and left alone: %d, of which %d differ from the file."
	if outcome.DryRun {
		summary = "Would import %d. Here already and to be left alone: %d, of which %d differ from the file. Nothing was changed."
	}
	t := table{{fmt.Sprintf(summary, outcome.Imported, outcome.Present, outcome.Differing)}}
	for _, note := range outcome.Notes {
		t = append(t, []string{note})
	}
	return t
}

func (a *App) exportCommand() *cobra.Command {
	cmd := command("export FILE", "Write every subscription, with its attributes, for import: CSV for .csv, else JSON Lines", "export all.jsonl",
		func(ctx context.Context, args []string) error {
			return a.withDatabase(ctx, mustBeReady, func(_ *config.Config, db *store.Store) error {
				progress := a.newProgress()
				exported, err := moving.Export(ctx, db, args[0], progress.show)
				if progress.clear(); err != nil {
					return fmt.Errorf("export %s: %w", args[0], err)
				}
				return a.print(exported, exportTable(exported))
			})
		})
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
