package chaos

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/stretchr/testify/require"
	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

type workflowInput struct {
	Type string        `json:"type"`
	Data backend.Event `json:"data"`
}

// A vendorWorker runs the vendor's own workflow, whose one step is a call to the witness.
type vendorWorker struct {
	*havoc
	witness *witness
	// lastRun holds the newest run of a workflow for each subscription.
	lastRun sync.Map
}

// workflowTo starts the worker, and returns the settings that lead to it.
func (h *havoc) workflowTo(w *witness) section {
	v := &vendorWorker{havoc: h, witness: w}
	worker := sdkworker.New(h.temporal, "vendor", sdkworker.Options{MaxConcurrentActivityTaskPollers: 4})
	worker.RegisterWorkflowWithOptions(provisionInOneStep, workflow.RegisterOptions{Name: "Provision"})
	worker.RegisterActivityWithOptions(v.step, activity.RegisterOptions{Name: "Step"})
	require.NoError(h.t, worker.Start())
	h.t.Cleanup(worker.Stop)
	return section{"workflow": section{"type": "Provision", "task_queue": "vendor"}, "timeout": "2s"}
}

func provisionInOneStep(ctx workflow.Context, in workflowInput) error {
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		StartToCloseTimeout: 20 * time.Second, WaitForCancellation: true, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1},
	}), "Step", in).Get(ctx, nil)
}

func (v *vendorWorker) step(ctx context.Context, in workflowInput) error {
	in.Data.Kind = models.Kind(strings.TrimPrefix(in.Type, "subscription."))
	v.checkLastRun(ctx, in.Data)
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second) // For the mood in which it hangs.
	defer cancel()
	_, err := v.witness.Provision(ctx, in.Data)
	if refusal, refused := errors.AsType[*backend.Refusal](err); refused {
		return temporal.NewApplicationError(refusal.Reason, "Refused")
	}
	return err
}

// checkLastRun holds the subscription's run before this one to have closed, and not with a success of the same operation.
func (v *vendorWorker) checkLastRun(ctx context.Context, event backend.Event) {
	stored, found := v.lastRun.Swap(event.Subscription.ID, activity.GetInfo(ctx).WorkflowExecution)
	if !found {
		return
	}
	last := stored.(workflow.Execution)
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	described, _ := v.temporal.DescribeWorkflowExecution(ctx, last.ID, last.RunID) // Temporal may be down.
	v.witness.mu.Lock()
	defer v.witness.mu.Unlock()
	switch status := described.GetWorkflowExecutionInfo().GetStatus(); {
	case status == enumspb.WORKFLOW_EXECUTION_STATUS_RUNNING:
		v.witness.findings.add("wrong", event.Subscription.ID, "version %d began while %s was open", event.Version, last.ID)
	case status == enumspb.WORKFLOW_EXECUTION_STATUS_COMPLETED && last.ID == flow.VendorWorkflowID(event.OperationID):
		v.witness.findings.add("doubled", event.Subscription.ID, "%s ran again after its success", last.ID)
	}
}
