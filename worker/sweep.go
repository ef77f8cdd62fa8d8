package worker

import (
	"context"
	"errors"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"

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
		pause(ctx, settings.SweepEvery)
	}
}

func (r *Relay) flagOverdue(ctx context.Context, patience time.Duration) error {
	for {
		if flagged, err := r.Store.FlagOverdue(ctx, patience, sweepPage); err != nil || flagged < sweepPage {
			return err
		}
	}
}

// revive starts again the workflows that are gone with work unfinished: terminated, expired, or lost with a cluster.
// It takes the next page of that work, and goes on for as long as it finds any gone.
func (r *Relay) revive(ctx context.Context, age time.Duration) error {
	for foundGone := true; foundGone && r.connected.Load(); {
		page, err := r.Store.UnfinishedAfter(ctx, r.sweptTo, age, sweepPage)
		if err != nil {
			return err
		}
		foundGone = false
		for _, work := range page {
			// Moved on first, so that one workflow that always fails the check cannot hide the rest.
			r.sweptTo = work
			revived, err := r.reviveIfGone(ctx, work.ID)
			if err != nil {
				return err
			}
			foundGone = foundGone || revived
		}
		if len(page) < sweepPage {
			r.sweptTo = store.Unfinished{}
			break
		}
	}
	return nil
}

func (r *Relay) reviveIfGone(ctx context.Context, id string) (bool, error) {
	call, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	described, err := r.Client.temporal.DescribeWorkflowExecution(call, workflows.SubscriptionID(id), "")
	if err != nil && !isA[*serviceerror.NotFound](err) {
		return false, err
	}
	switch described.GetWorkflowExecutionInfo().GetStatus() {
	case enumspb.WORKFLOW_EXECUTION_STATUS_RUNNING, enumspb.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW, enumspb.WORKFLOW_EXECUTION_STATUS_PAUSED:
		return false, nil
	}
	// It may have ended in good order since the page was read.
	if subscription, err := r.Store.Subscription(ctx, id); err != nil || subscription.WaitingSince == nil {
		return false, err
	}
	r.Metrics.Revivals.Inc()
	r.Client.log.Warn("A workflow is gone with work unfinished, and is started again", "subscription_id", id)
	return true, r.Store.Wake(ctx, id)
}
