package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/embedded"
)

// checkTimeout bounds the whole examination, as the checks run side by side.
const checkTimeout = 12 * time.Second

// How a check can turn out. A warning is something that the service works without, or fixes by itself.
const (
	passed  = "ok"
	warned  = "warning"
	failed  = "failed"
	skipped = "skipped"
)

// A finding is the outcome of one check.
type finding struct {
	Check  string `json:"check"`
	Status string `json:"status"`
	Detail string `json:"detail"`
	Fix    string `json:"fix,omitempty"`
}

// A check examines one dependency, provided that the settings which it needs are good.
type check struct {
	name  string
	needs []string
	run   func(context.Context, *config.Config) []finding
}

func (a *App) doctorCommand() *cobra.Command {
	return command("doctor", "Check the settings and all that the service depends on, and say how to fix it", "doctor --config /etc/gpmbridge.yaml",
		func(ctx context.Context, _ []string) error {
			findings := a.examine(ctx)
			if err := a.print(findings, findingsTable(findings)); err != nil {
				return err
			}
			var failures []string
			for _, f := range findings {
				if f.Status == failed {
					failures = append(failures, f.Check)
				}
			}
			if len(failures) > 0 {
				return fmt.Errorf("these checks failed: %s", strings.Join(slices.Compact(failures), ", "))
			}
			return nil
		})
}

func (a *App) examine(ctx context.Context) []finding {
	cfg, err := a.loadConfig()
	if err != nil {
		return settingsFindings(err)
	}
	temporal, settingsErr := checkTemporal, cfg.CheckService()
	if a.Embedded != nil {
		temporal, settingsErr = checkEmbeddedTemporal, errors.Join(settingsErr, embedded.Check(cfg))
	}
	checks := []check{
		{"database", []string{"database"}, checkDatabase},
		{"temporal", []string{"temporal"}, temporal},
		{"listeners", []string{"tls", "admin.tls", "admin.listen", "admin.url"}, checkListeners},
	}
	checks = slices.Insert(checks, 2, backendChecks(cfg)...)
	if cfg.Admin.OIDC != nil {
		checks = append(checks, check{"company login", []string{"admin.oidc"}, checkCompanyLogin})
	}
	if len(cfg.Notices) > 0 {
		checks = append(checks, check{"notices", []string{"notices"}, checkNotices})
	}
	for _, location := range cfg.GPM.Names() {
		checks = append(checks, locationChecks(location)...)
	}

	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	results := make([][]finding, len(checks))
	var running sync.WaitGroup
	for i, c := range checks {
		if cfg.Check(c.needs...) != nil {
			results[i] = []finding{{c.name, skipped, "its settings must be put right first", ""}}
			continue
		}
		running.Go(func() { results[i] = c.run(ctx, cfg) })
	}
	running.Wait()
	findings := settingsFindings(settingsErr)
	for _, warning := range cfg.Warnings() {
		findings = append(findings, finding{"settings", warned, warning, ""})
	}
	return append(findings, slices.Concat(results...)...)
}

func settingsFindings(err error) (findings []finding) {
	if err == nil {
		return []finding{{"settings", passed, "complete and valid", ""}}
	}
	for line := range strings.SplitSeq(err.Error(), "\n") {
		findings = append(findings, finding{"settings", failed, line, ""})
	}
	findings[len(findings)-1].Fix = "Correct the settings: docs/settings.md describes each, and gpmbridge init writes a file to start from."
	return findings
}

func findingsTable(findings []finding) (t table) {
	for _, f := range findings {
		t = append(t, []string{f.Status, f.Check, strings.Join(strings.Fields(f.Detail), " ")})
		if f.Fix != "" {
			t = append(t, []string{" ", " ", "Fix: " + f.Fix})
		}
	}
	return t
}
