package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/data/recovery"
	"github.com/gpmbridge/gpmbridge/store"
)

func (a *App) recoverCommand() *cobra.Command {
	var settings recovery.Config
	cmd := command("recover", "Check a restored database against GPM; run it after the restore and before serve", "recover --json > recovery.json",
		func(ctx context.Context, _ []string) error {
			if !(settings.PerSecond > 0) {
				return errors.New("--rate must be more than 0")
			}
			return a.withDatabase(ctx, migrateIfThere, func(cfg *config.Config, db *store.Store) (err error) {
				if settings.GPM, err = allClients(cfg); err != nil {
					return err
				}
				settings.Store, settings.Catalogue = db, cfg.Offers
				return a.recover(ctx, settings)
			})
		})
	cmd.Flags().Float64Var(&settings.PerSecond, "rate", 10, "ask GPM about at most `N` companies a second")
	cmd.Flags().BoolVar(&settings.KnownOnly, "known-only", false, "do not search the whole market for companies that first ordered after the backup")
	return cmd
}

func allClients(cfg *config.Config) (map[gpm.Location]*gpm.Client, error) {
	if err := cfg.Check("gpm"); err != nil {
		return nil, err
	}
	clients := map[gpm.Location]*gpm.Client{}
	for _, location := range cfg.GPM.Names() {
		client, err := gpm.NewClient(cfg.GPM.Client(location))
		if err != nil {
			return nil, fmt.Errorf("gpm.locations.%s: %w", location, err)
		}
		clients[location] = client
	}
	return clients, nil
}

func (a *App) recover(ctx context.Context, settings recovery.Config) error {
	progress := a.newProgress()
	settings.Progress = progress.show
	settings.MayServe = func() {
		progress.clear()
		fmt.Fprintln(a.Stderr, "All that the backup holds is compared with GPM. The service may start.")
	}
	report, err := recovery.Run(ctx, settings)
	progress.clear()
	switch {
	case err != nil && report.Companies == 0:
		return fmt.Errorf("the recovery did not finish, so run it again: %w", err)
	case err != nil:
		err = fmt.Errorf("the recovery did not finish, and this is only what it had found: %w", err)
	case len(report.Unchecked) > 0:
		err = fmt.Errorf("GPM gave no answer about %d of the companies, whose unfinished work is held: run it again once GPM answers, and until then do not resend or act on them, as they may have ceased", len(report.Unchecked))
	}
	return errors.Join(a.print(report, recoveryTable(report)), err)
}

func recoveryTable(report recovery.Report) table {
	t := table{{fmt.Sprintf("Compared with GPM: %d companies. Versions now begin at %d.", report.Companies, report.VersionFloor)}}
	section := func(title string, rows table) {
		if len(rows) > 1 {
			t = append(append(t, nil, []string{title}), rows...)
		}
	}
	section("Unfinished or different:", listTable(report.Differences, []string{"ID", "IN BACKUP", "AT GPM", "NOW", "OUTCOME"}, func(d recovery.Difference) []string {
		if d.NeedsAttention {
			d.Outcome = "Needs attention. " + d.Outcome
		}
		return []string{d.ID, string(d.InBackup), string(d.AtGPM), string(d.Now), d.Outcome}
	}))
	section("GPM has these, and the backup lacks them:", listTable(report.Missing, []string{"ID", "LOCATION", "MARKET", "BUSINESS_ID", "COMPANY_KEY", "OFFER_ID", "STATUS"},
		func(m recovery.Missing) []string {
			return []string{m.ID, m.Location, m.Market, m.BusinessID, m.CompanyKey, m.OfferID, m.Status}
		}))
	if len(report.Missing) > 0 {
		t = append(t, []string{report.Advice})
	}
	section("Not checked:", listTable(report.Unchecked, []string{"LOCATION", "BUSINESS ID", "CAUSE"}, func(u recovery.Unchecked) []string {
		return []string{u.Location, u.BusinessID, u.Cause}
	}))
	t = append(t, nil, []string{"What this cannot see:"})
	for _, blind := range report.CannotSee {
		t = append(t, []string{"- " + blind})
	}
	return t
}
