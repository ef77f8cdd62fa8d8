package worker

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/gpmbridge/gpmbridge/workflows"
)

func (c *Client) reconciliationID() string { return "reconciliation/" + c.taskQueue }

// Reconcile starts a comparison with GPM, or has one that is under way go round again.
func (c *Client) Reconcile(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := c.temporal.SignalWithStartWorkflow(ctx, c.reconciliationID(), workflows.AgainSignal, nil,
		client.StartWorkflowOptions{TaskQueue: c.taskQueue}, workflows.ReconciliationName, workflows.Reconciliation{})
	return err
}

// scheduleReconciliation makes the Schedule match the settings, and leaves a pause by an operator alone.
func (c *Client) scheduleReconciliation(ctx context.Context, every time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	schedule := c.temporal.ScheduleClient().GetHandle(ctx, c.reconciliationID())
	spec := client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: max(every, time.Second)}}}

	found, err := schedule.Describe(ctx)
	switch absent := isA[*serviceerror.NotFound](err); {
	case absent && every == 0:
		return nil
	case absent:
		_, err = c.temporal.ScheduleClient().Create(ctx, client.ScheduleOptions{
			ID: c.reconciliationID(), Spec: spec,
			Action: &client.ScheduleWorkflowAction{
				ID: c.reconciliationID(), TaskQueue: c.taskQueue, Workflow: workflows.ReconciliationName, Args: []any{workflows.Reconciliation{}},
			},
		})
		if errors.Is(err, temporal.ErrScheduleAlreadyRunning) {
			return nil
		}
		return err
	case err != nil:
		return err
	case every == 0:
		return schedule.Delete(ctx)
	case len(found.Schedule.Spec.Intervals) == 1 && found.Schedule.Spec.Intervals[0] == spec.Intervals[0]:
		return nil
	}
	return schedule.Update(ctx, client.ScheduleUpdateOptions{DoUpdate: func(current client.ScheduleUpdateInput) (*client.ScheduleUpdate, error) {
		current.Description.Schedule.Spec = &spec
		return &client.ScheduleUpdate{Schedule: &current.Description.Schedule}, nil
	}})
}
