package worker

import (
	"context"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/workflows"
)

// vendorWait is the id of the activity that a worker has begun, and that waits for the vendor's workflow, if there is one.
func vendorWait(described *description) string {
	for _, activity := range described.GetPendingActivities() {
		if activity.GetActivityType().GetName() == flow.AwaitVendorActivity && activity.GetState() == enumspb.PENDING_ACTIVITY_STATE_STARTED {
			return activity.GetActivityId()
		}
	}
	return ""
}

// checkVendorWorkflow returns its stall, if it has one. If it has closed and the wait has not noticed, the worker that waited is dead:
// ending the wait here spares the rest of [flow.VendorHeartbeatTimeout].
func (c *Client) checkVendorWorkflow(ctx context.Context, s *models.Subscription, d *diagnosis) (stall string, err error) {
	id := flow.VendorWorkflowID(s.Delegated)
	described, err := c.describe(ctx, id)
	if err != nil {
		return "", err
	}
	closed := described.GetWorkflowExecutionInfo().GetCloseTime()
	if d.vendorWait == "" || closed == nil || time.Since(closed.AsTime()) < takenWithin {
		return c.vendorStall(ctx, id, described)
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err = c.temporal.CompleteActivityByID(ctx, c.namespace, workflows.SubscriptionID(s.ID), d.runID, d.vendorWait, nil, nil)
	if isA[*serviceerror.NotFound](err) {
		return "", nil
	}
	return "", err
}
