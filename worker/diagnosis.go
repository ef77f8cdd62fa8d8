package worker

import (
	"context"
	"fmt"
	"slices"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// takenWithin is how long a task waits on a task queue that is polled.
	takenWithin = 3 * time.Second
	// keepsFailing is the attempt at a workflow task that one crash does not explain.
	keepsFailing = 3
)

// A diagnosis is what the sweep makes of a workflow with work unfinished. RUNNING alone says little.
type diagnosis struct {
	// gone, or else broken, says why the workflow must be started again.
	gone   bool
	broken string
	runID  string
	// idle means that it has no task or activity, and so waits for a timer or for a signal.
	idle bool
	// vendorWait is the activity, if any, that waits for the vendor's workflow.
	vendorWait string
	// stall is what only a person can fix.
	stall string
}

type description = workflowservice.DescribeWorkflowExecutionResponse

// describe gives nil for a workflow that Temporal does not have.
func (c *Client) describe(ctx context.Context, workflowID string) (*description, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	described, err := c.temporal.DescribeWorkflowExecution(ctx, workflowID, "")
	if isA[*serviceerror.NotFound](err) {
		return nil, nil
	}
	return described, err
}

func (c *Client) diagnose(described *description) diagnosis {
	info := described.GetWorkflowExecutionInfo()
	d := diagnosis{runID: info.GetExecution().GetRunId(), vendorWait: vendorWait(described)}
	switch status := info.GetStatus(); {
	case status == enumspb.WORKFLOW_EXECUTION_STATUS_PAUSED:
		d.stall = "The workflow was paused in Temporal, so its work waits: unpause it there"
	case status == enumspb.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW:
	case status != enumspb.WORKFLOW_EXECUTION_STATUS_RUNNING:
		d.gone = true
	case slices.ContainsFunc(described.GetPendingActivities(), (*workflowpb.PendingActivityInfo).GetPaused):
		d.stall = "An activity of the workflow was paused in Temporal, so its work waits: unpause it there"
	case info.GetType().GetName() != flow.Lifecycle:
		d.broken = "it was begun by an earlier release"
	case described.GetPendingWorkflowTask().GetAttempt() >= keepsFailing:
		d.broken = "its tasks keep failing"
	case info.GetTaskQueue() != c.taskQueue && hasTaskNotTaken(described):
		d.broken = "nobody polls its task queue, " + info.GetTaskQueue()
	default:
		d.idle = described.GetPendingWorkflowTask() == nil && len(described.GetPendingActivities()) == 0
	}
	return d
}

func hasTaskNotTaken(described *description) bool {
	task := described.GetPendingWorkflowTask()
	return task.GetState() == enumspb.PENDING_WORKFLOW_TASK_STATE_SCHEDULED && time.Since(task.GetScheduledTime().AsTime()) > takenWithin ||
		slices.ContainsFunc(described.GetPendingActivities(), func(activity *workflowpb.PendingActivityInfo) bool {
			return activity.GetState() == enumspb.PENDING_ACTIVITY_STATE_SCHEDULED && time.Since(activity.GetScheduledTime().AsTime()) > takenWithin
		})
}

// vendorStall says what keeps the vendor's own workflow for an operation from getting on, if anything does.
func (c *Client) vendorStall(ctx context.Context, id string, described *description) (string, error) {
	info := described.GetWorkflowExecutionInfo()
	switch {
	case info.GetStatus() == enumspb.WORKFLOW_EXECUTION_STATUS_PAUSED:
		return fmt.Sprintf("The vendor's workflow %s was paused in Temporal: unpause it there", id), nil
	case described.GetPendingWorkflowTask().GetAttempt() >= keepsFailing:
		return fmt.Sprintf("The tasks of the vendor's workflow %s keep failing: check that its workers know the type %s", id, info.GetType().GetName()), nil
	case !hasTaskNotTaken(described):
		return "", nil
	}
	if _, lastSeen, err := c.workersOn(ctx, info.GetTaskQueue()); err != nil || time.Since(lastSeen) < flow.PollerSilence {
		return "", err // Its workers are only busy.
	}
	return fmt.Sprintf("Nobody polls the task queue %s, so the vendor's workflow %s waits: start its worker", models.Excerpt(info.GetTaskQueue()), id), nil
}
