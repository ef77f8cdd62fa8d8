package bridge_test

import (
	"context"
	"log/slog"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/internal/test/wire"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/workflows"
)

func TestRenamedTaskQueueStrandsNobody(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	idle := r.Active()
	r.Backend.Answer(backend.Result{}, errOutOfDisk)
	retrying := r.Until(r.Order().SubscriptionID, "retries", func(s *models.Subscription) bool { return s.Open[0].Attempts > 2 }).ID
	r.Stop()
	r.Config.Temporal.TaskQueue += "-renamed"
	r.Backend.Answer(backend.Result{}, nil)
	r.Start(bridge.Options{})
	r.Cease(idle)
	r.Settles(idle, models.Ceased)
	r.Settles(retrying, models.Active)
}

// inPlaceOfItsOwn swaps a subscription's workflow for one of the test's, in one step so that the relay cannot come between.
func inPlaceOfItsOwn(t *testing.T, r *testrig.Rig, temporal client.Client, id, queue, workflowType string, args ...any) (runID string) {
	run, err := temporal.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{
		ID: workflows.SubscriptionID(id), TaskQueue: r.Config.Temporal.TaskQueue + queue, WorkflowTaskTimeout: time.Second,
		WorkflowIDConflictPolicy: enumspb.WORKFLOW_ID_CONFLICT_POLICY_TERMINATE_EXISTING,
	}, workflowType, args...)
	require.NoError(t, err)
	return run.GetRunID()
}

func TestWorkflowWhoseTasksKeepFailingIsStartedAgain(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	temporal, id := dialTemporal(t, r), r.Active()
	broken := sdkworker.New(temporal, r.Config.Temporal.TaskQueue+"-broken", sdkworker.Options{})
	broken.RegisterWorkflowWithOptions(func(workflow.Context) error { panic("it does not replay") }, workflow.RegisterOptions{Name: flow.Lifecycle})
	require.NoError(t, broken.Start())
	defer broken.Stop()
	inPlaceOfItsOwn(t, r, temporal, id, "-broken", flow.Lifecycle)
	testenv.Until(t, "failed tasks", func() bool { return describe(t, temporal, id).GetPendingWorkflowTask().GetAttempt() >= 3 })

	r.Cease(id)
	r.Settles(id, models.Ceased)
	assert.Contains(t, r.Log(), "its tasks keep failing")
}

func TestWorkflowOfTheFirstReleaseContinuesAsTodays(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.SweepEvery = time.Hour })
	temporal, id := dialTemporal(t, r), r.Active()
	oldRun := inPlaceOfItsOwn(t, r, temporal, id, "", workflows.SubscriptionName, workflows.Subscription{Progress: r.Subscription(id).Progress()})
	act(r, id, "suspend")
	r.Settles(id, models.Suspended)
	// The old run may find the suspension in the store, and finish it before the relay's news comes.
	testenv.Until(t, "today's workflow", func() bool {
		return describe(t, temporal, id).GetWorkflowExecutionInfo().GetType().GetName() == flow.Lifecycle
	})
	assert.Equal(t, oldRun, history(t, temporal, id)[0].GetWorkflowExecutionStartedEventAttributes().GetContinuedExecutionRunId())

	act(r, id, "resume")
	r.Settles(id, models.Active)
	assert.Equal(t, []models.Kind{models.Activate, models.Suspend, models.Resume}, r.Backend.Kinds(id))
}

func TestSilentConnectionToTemporalIsReplaced(t *testing.T) {
	t.Parallel()
	link := wire.To(t, testenv.Temporal(t))
	r := testrig.New(t, func(cfg *config.Config) { cfg.Temporal.Address = link.Address })
	before := r.Active()
	link.Silence()
	r.Cease(before)
	r.Active()
	r.Settles(before, models.Ceased)
}

func TestRemovedSearchAttributeStrandsNobody(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Temporal.Address = testenv.OwnTemporal(t).Address })
	before := r.Active()
	_, err := dialTemporal(t, r).OperatorService().RemoveSearchAttributes(t.Context(),
		&operatorservice.RemoveSearchAttributesRequest{Namespace: "default", SearchAttributes: []string{"SubscriptionStatus"}})
	require.NoError(t, err)
	r.Cease(before)
	r.Active()
	r.Settles(before, models.Ceased)
}

func TestWorkflowPausedInTemporalIsLeftAloneAndSaysSo(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	temporal, id := dialTemporal(t, r), r.Active()
	run := describe(t, temporal, id).GetWorkflowExecutionInfo().GetExecution()
	_, err := temporal.WorkflowService().PauseWorkflowExecution(t.Context(),
		&workflowservice.PauseWorkflowExecutionRequest{Namespace: "default", WorkflowId: run.GetWorkflowId(), Identity: "a test", RequestId: "pause"})
	require.NoError(t, err)
	r.Cease(id)
	assert.Contains(t, r.NeedsAttention(id), "paused in Temporal")
	assert.Equal(t, run.GetRunId(), describe(t, temporal, id).GetWorkflowExecutionInfo().GetExecution().GetRunId())

	_, err = temporal.WorkflowService().UnpauseWorkflowExecution(t.Context(),
		&workflowservice.UnpauseWorkflowExecutionRequest{Namespace: "default", WorkflowId: run.GetWorkflowId(), Identity: "a test", RequestId: "unpause"})
	require.NoError(t, err)
	assert.Nil(t, r.Settles(id, models.Ceased).Attention.Since)
}

func TestSecondDatabaseOnATaskQueueIsRefusedUntilTheFirstHasStopped(t *testing.T) {
	t.Parallel()
	first := testrig.New(t)
	first.Active()
	second := testrig.Prepare(t, func(cfg *config.Config) { cfg.Temporal = first.Config.Temporal })
	testenv.Until(t, "a refusal", func() bool {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		service, err := bridge.Start(ctx, second.Config, bridge.Options{Role: bridge.NoWorker, Log: slog.New(slog.DiscardHandler)})
		if stop(); err == nil { // Temporal was too busy to say in time.
			return service.Wait() != nil
		}
		return assert.ErrorContains(t, err, "in use by another database")
	})
	first.Stop()
	second.Start(bridge.Options{})
	second.Active()
}

func TestCallThatAStopCutsOffKeepsItsLease(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Backend.Timeout = 14 * time.Second })
	var activating, overlapped atomic.Bool
	r.Backend.AnswerBy(func(_ context.Context, event backend.Event) (backend.Result, error) {
		overlapped.CompareAndSwap(false, activating.Load())
		if event.Kind == models.Activate {
			activating.Store(true)
			defer activating.Store(false)
			time.Sleep(13500 * time.Millisecond) // It carries on when its caller has gone.
		}
		return backend.Result{}, nil
	})
	id := r.Order().SubscriptionID
	testenv.Until(t, "the call", activating.Load)
	require.Equal(t, http.StatusCreated, r.Cease(id).Status)
	r.Stop()
	r.Start(bridge.Options{})
	r.Settles(id, models.Ceased)
	assert.False(t, overlapped.Load())
}
