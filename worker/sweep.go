package worker

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.temporal.io/api/serviceerror"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/workflows"
)

// sweepPage bounds what a sweep asks of Temporal while all is well. A larger backlog takes several sweeps.
const sweepPage = 200

func (r *Relay) keepSweeping(ctx context.Context) {
	for ctx.Err() == nil {
		settings := r.Settings()
		// Attention comes first and needs only the store: a Temporal that is down is one of its causes.
		err := errors.Join(r.flagOverdue(ctx, settings.AttentionAfter), r.Store.DropExpiredTickets(ctx), r.revive(ctx, settings.SweepEvery))
		if err != nil && ctx.Err() == nil {
			r.Client.log.Warn("The sweep failed, and will run again", "error", err)
		}
		clock.Sleep(ctx, settings.SweepEvery)
	}
}

func (r *Relay) flagOverdue(ctx context.Context, patience time.Duration) error {
	for {
		if flagged, err := r.Store.FlagOverdue(ctx, patience, sweepPage); err != nil || flagged < sweepPage {
			return err
		}
	}
}

// revive starts again the workflows that are gone or broken with work unfinished.
// It takes the next page of that work, and goes on for as long as it finds any such.
func (r *Relay) revive(ctx context.Context, age time.Duration) error {
	for foundAny := true; foundAny && r.connected.Load(); {
		page, err := r.Store.UnfinishedAfter(ctx, r.sweptTo, age, sweepPage)
		if err != nil {
			return err
		}
		foundAny = false
		for _, work := range page {
			// Moved on first, so that one workflow that always fails the check cannot hide the rest.
			r.sweptTo = work
			revived, err := r.examine(ctx, work.ID)
			if err != nil {
				return err
			}
			foundAny = foundAny || revived
		}
		if len(page) < sweepPage {
			r.sweptTo = store.Unfinished{}
			break
		}
	}
	return nil
}

func (r *Relay) examine(ctx context.Context, id string) (revived bool, err error) {
	described, err := r.Client.describe(ctx, workflows.SubscriptionID(id))
	if err != nil {
		return false, err
	}
	// Read second, since the workflow may have ended in good order after the page was read.
	s, err := r.Store.Subscription(ctx, id)
	if err != nil || s.WaitingSince == nil {
		return false, err
	}
	d := r.Client.diagnose(described)
	if d.stall == "" && s.Delegated != "" {
		if d.stall, err = r.Client.vendorStall(ctx, s.Delegated); err != nil {
			return false, err
		}
	}
	if d.stall != s.Attention.Stall {
		_, err := r.Store.Update(ctx, id, func(l *models.Ledger) error {
			l.Attention.Stall = d.stall
			return nil
		})
		if err != nil {
			return false, err
		}
	}

	switch {
	case d.gone || d.broken != "":
		return true, r.startAgain(ctx, s, d)
	case d.idle && overlooked(s):
		return false, r.Store.Wake(ctx, id)
	}
	return false, nil
}

// overlooked tells whether there is work that an idle workflow has no reason to wait with, as after a reset or a lost signal.
func overlooked(s *models.Subscription) bool {
	progress := s.Progress()
	paused := s.Report.HeldUntil != nil && time.Now().Before(*s.Report.HeldUntil)
	return progress.Step != models.Step{} && s.CallSetback.At == nil || progress.Report != 0 && s.ReportSetback.At == nil && !paused
}

func (r *Relay) startAgain(ctx context.Context, s *models.Subscription, d diagnosis) error {
	r.Metrics.Revivals.Inc()
	r.Client.log.Warn("A workflow with work unfinished is started again", "subscription_id", s.ID, "because", cmp.Or(d.broken, "it is gone"))
	if d.gone {
		return r.Store.Wake(ctx, s.ID)
	}
	// A search attribute that has left the namespace is the usual cause, and would break the new workflow too.
	r.checkSearchAttributes(ctx)
	call, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err := r.Client.temporal.TerminateWorkflow(call, workflows.SubscriptionID(s.ID), d.runID, "gpmbridge starts it again from the store, because "+d.broken)
	if err != nil && !isA[*serviceerror.NotFound](err) {
		return err
	}
	// Straight to this worker, past whatever kept losing the old one's tasks. The wakeup brings any news that the old one took with it.
	_ = r.tell(ctx, flow.News{Subscription: s}, true)
	return r.Store.Wake(ctx, s.ID)
}
