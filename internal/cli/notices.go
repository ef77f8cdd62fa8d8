package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/notify/notices"
)

func (a *App) noticesCommand() *cobra.Command {
	return group("notices", "Try the receivers of notices",
		command("test", "Send a test notice to each receiver; the service need not run", "notices test", a.testNotices))
}

func (a *App) testNotices(ctx context.Context, _ []string) error {
	cfg, err := a.loadConfig()
	if err != nil {
		return err
	}
	if err := cfg.Check("notices", "admin.url", "admin.console_url"); err != nil {
		return err
	}
	if len(cfg.Notices) == 0 {
		return errors.New("notices is empty: add a webhook, a Slack or Teams channel, or mail, as docs/notices.md shows")
	}
	receivers, err := notices.NewReceivers(cfg.Notices)
	if err != nil {
		return err
	}
	findings := make([]finding, len(receivers))
	var sending sync.WaitGroup
	for i, r := range receivers {
		sending.Go(func() {
			findings[i] = finding{r.Setting + "." + r.Kind, passed, "it accepted the notice", ""}
			if r.Kind == "teams" {
				findings[i].Detail += ", as Teams does with anything: look for the card in the channel"
			}
			if err := r.Send(ctx, notices.Test(string(cfg.GPM.Environment), consoleURL(cfg))); err != nil {
				findings[i].Status, findings[i].Detail = failed, err.Error()
			}
		})
	}
	sending.Wait()
	if err := a.print(findings, findingsTable(findings)); err != nil {
		return err
	}
	if slices.ContainsFunc(findings, func(f finding) bool { return f.Status == failed }) {
		return errors.New("not every receiver took the notice")
	}
	return nil
}

func consoleURL(cfg *config.Config) string { return cmp.Or(cfg.Admin.ConsoleURL, cfg.Admin.URL) }
