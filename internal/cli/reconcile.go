package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
)

const reconciliationPoll = 500 * time.Millisecond

func (a *App) reconcileCommand() *cobra.Command {
	var waits bool
	cmd := a.withTokenFlag(command("reconcile", "Compare every subscription with GPM's view of it", "reconcile --wait",
		func(ctx context.Context, _ []string) error {
			client, err := a.vendorClient(true)
			if err != nil {
				return err
			}
			var before tables.Reconciliation
			if waits {
				if err := client.Get(ctx, "/v1/reconcile", &before); err != nil {
					return err
				}
			}
			var reply json.RawMessage
			if err := client.Post(ctx, "/v1/reconcile", nil, &reply); err != nil {
				return err
			}
			if !waits {
				return a.print(reply, table{{"Started. Differences will show in: gpmbridge subscriptions list --attention"}})
			}
			pass, err := a.awaitPass(ctx, client, before)
			if err != nil {
				return err
			}
			return a.showDifferences(ctx, client, pass)
		}))
	cmd.Flags().BoolVar(&waits, "wait", false, "show progress, and then the differences; exit with 1 if a company could not be compared")
	return cmd
}

// awaitPass waits for one that began after the request, since an earlier one may have looked too soon.
func (a *App) awaitPass(ctx context.Context, client *vendorcall.Client, before tables.Reconciliation) (tables.Pass, error) {
	progress := a.newProgress()
	defer progress.clear()
	for clock.Sleep(ctx, reconciliationPoll) {
		var now tables.Reconciliation
		if err := client.Get(ctx, "/v1/reconcile", &now); err != nil {
			return tables.Pass{}, err
		}
		notOlder := func(earlier *tables.Pass) bool { return earlier != nil && !now.Last.StartedAt.After(earlier.StartedAt) }
		switch pass := now.Running; {
		case now.Last != nil && !notOlder(before.Running) && !notOlder(before.Last):
			return *now.Last, nil
		case pass == nil:
			progress.show(0, 1, "Waiting for a worker to begin")
		default:
			progress.show(0, 1, fmt.Sprintf("Compared %d companies; %d could not be compared", pass.Compared, pass.Failed))
		}
	}
	return tables.Pass{}, ctx.Err()
}

type wait struct{ Code, Reason string }

type difference struct {
	ID     string `json:"id"`
	Status string `json:"status"`
	Reason string `json:"reason"`
}

func (a *App) showDifferences(ctx context.Context, client *vendorcall.Client, pass tables.Pass) error {
	flagged, err := readPages[struct {
		ID, Status string
		Waits      []wait
	}](ctx, client, "/v1/subscriptions", url.Values{"attention": {"true"}, "limit": {"1000"}}, a.newProgress())
	if err != nil {
		return err
	}
	differences := []difference{}
	for _, s := range flagged {
		if i := slices.IndexFunc(s.Waits, func(w wait) bool { return strings.HasPrefix(w.Code, "differs") }); i >= 0 {
			differences = append(differences, difference{s.ID, s.Status, s.Waits[i].Reason})
		}
	}
	rows := table{{"Companies compared", fmt.Sprint(pass.Compared)}, {"Could not be compared", fmt.Sprint(pass.Failed)}, {"Differences", fmt.Sprint(len(differences))}}
	for _, d := range differences {
		rows = append(rows, []string{d.ID, d.Reason})
	}
	err = a.print(struct {
		tables.Pass
		Differences []difference `json:"differences"`
	}{pass, differences}, rows)
	if err == nil && pass.Failed > 0 {
		err = fmt.Errorf("%d companies could not be compared: the service's log has each one, with GPM's answer", pass.Failed)
	}
	return err
}
