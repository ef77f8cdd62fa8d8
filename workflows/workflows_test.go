package workflows_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/workflows"
)

// These tests skip time, which no real server can. Package bridge tests the workflows on one.
func newEnvironment(stubs map[string]any) *testsuite.TestWorkflowEnvironment {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(slog.New(slog.DiscardHandler))
	env := suite.NewTestWorkflowEnvironment()
	env.SetTestTimeout(time.Minute)
	env.SetWorkerOptions(worker.Options{DeadlockDetectionTimeout: time.Minute})
	workflows.Register(env, func() flow.Settings { return flow.Settings{} })
	stubs[flow.ConcludeActivity] = func(context.Context, string) (flow.Ending, error) { return flow.Ending{}, nil }
	for name, stub := range stubs {
		env.RegisterActivityWithOptions(stub, activity.RegisterOptions{Name: name})
	}
	return env
}

func owingReport(revision int64) workflows.Subscription {
	return workflows.Subscription{Progress: models.Progress{SubscriptionID: "id", Revision: revision, Location: "cz", Status: models.Ceased, Report: 1, Unfinished: true}}
}

func finished(revision int64) models.Progress {
	return models.Progress{SubscriptionID: "id", Revision: revision, Status: models.Ceased}
}

// likeTheServer retries as the server would. The test environment stops an endless policy
// after ten tries, and ignores the delay that an activity names.
type likeTheServer struct {
	interceptor.WorkerInterceptorBase
	interceptor.WorkflowInboundInterceptorBase
	interceptor.WorkflowOutboundInterceptorBase
	delay time.Duration
}

func (l *likeTheServer) InterceptWorkflow(_ workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	l.WorkflowInboundInterceptorBase.Next = next
	return l
}

func (l *likeTheServer) Init(next interceptor.WorkflowOutboundInterceptor) error {
	l.WorkflowOutboundInterceptorBase.Next = next
	return l.WorkflowInboundInterceptorBase.Init(l)
}

func (l *likeTheServer) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	limit := cmp.Or(workflow.GetActivityOptions(ctx).RetryPolicy.MaximumAttempts, math.MaxInt32)
	ctx = workflow.WithRetryPolicy(ctx, temporal.RetryPolicy{InitialInterval: l.delay, BackoffCoefficient: 1, MaximumAttempts: limit})
	return l.WorkflowOutboundInterceptorBase.ExecuteActivity(ctx, name, args...)
}

func TestWeekOfGPMBeingDownTakesOnePauseAndOneActivity(t *testing.T) {
	const week, retryMax = 7 * 24 * time.Hour, 5 * time.Minute
	tries, timers, scheduled := 0, 0, map[string]bool{}
	env := newEnvironment(map[string]any{flow.ReportActivity(models.Ceased): func(context.Context, flow.Try) (flow.Result, error) {
		if tries++; tries <= int(week/retryMax) {
			return flow.Result{}, temporal.NewApplicationErrorWithOptions("503", "Retry", temporal.ApplicationErrorOptions{NextRetryDelay: retryMax, Details: []any{retryMax}})
		}
		return flow.Result{Progress: finished(2)}, nil
	}})
	env.SetWorkerOptions(worker.Options{DeadlockDetectionTimeout: time.Minute, Interceptors: []interceptor.WorkerInterceptor{&likeTheServer{delay: retryMax}}})
	env.SetOnTimerScheduledListener(func(_ string, length time.Duration) {
		if length < week { // The bar of the state is longer.
			timers++
		}
	})
	env.SetOnActivityStartedListener(func(info *activity.Info, _ context.Context, _ converter.EncodedValues) {
		scheduled[info.ActivityID] = true
	})
	began := env.Now()

	env.ExecuteWorkflow(flow.Lifecycle, owingReport(1))
	require.NoError(t, env.GetWorkflowError())
	assert.GreaterOrEqual(t, env.Now().Sub(began), week)
	assert.Equal(t, []int{1, 1}, []int{timers, len(scheduled)})
}

func TestRunBegunByAStaleWakeAsksTheStoreAndEnds(t *testing.T) {
	env := newEnvironment(map[string]any{activities.LoadName: func(context.Context, string) (models.Progress, error) { return finished(9), nil }})
	env.ExecuteWorkflow(flow.Lifecycle, workflows.Subscription{Progress: models.Progress{SubscriptionID: "id", Revision: 2, Status: models.Active}})
	assert.NoError(t, env.GetWorkflowError())
}

func TestIdleSubscriptionWakesOnlyToRenewItsBarOnceAYear(t *testing.T) {
	const year = 365 * 24 * time.Hour
	idle := models.Progress{SubscriptionID: "id", Revision: 2, Status: models.Active}
	env := newEnvironment(map[string]any{activities.LoadName: func(context.Context, string) (models.Progress, error) { return idle, nil }})
	fired := 0
	env.SetOnTimerFiredListener(func(string) { fired++ })
	env.SetWorkflowRunTimeout(4 * year)
	env.RegisterDelayedCallback(func() { env.SignalWorkflow(workflows.WakeSignal, workflows.Subscription{Progress: finished(4)}) }, 3*year+time.Hour)
	env.ExecuteWorkflow(flow.Lifecycle, workflows.Subscription{Progress: idle})
	require.NoError(t, env.GetWorkflowError())
	assert.Equal(t, 3, fired)
}

func TestOlderWakeIsIgnoredButAnOlderStoreIsBelieved(t *testing.T) {
	tries := 0
	env := newEnvironment(map[string]any{flow.ReportActivity(models.Ceased): func(context.Context, flow.Try) (flow.Result, error) {
		if tries++; tries == 1 {
			return flow.Result{}, errors.New("down")
		}
		return flow.Result{Progress: finished(3)}, nil // Restored from a backup.
	}})
	env.RegisterDelayedCallback(func() { env.SignalWorkflow(workflows.WakeSignal, workflows.Subscription{Progress: finished(4)}) }, time.Millisecond)
	env.ExecuteWorkflow(flow.Lifecycle, owingReport(5))
	require.NoError(t, env.GetWorkflowError())
	assert.Equal(t, 2, tries)
}

func TestReconciliationKeepsItsRateReachesEveryCompanyAndTriesTheFailedAgain(t *testing.T) {
	var mu sync.Mutex
	var passes []flow.Pass
	asked := map[string]int{}
	env := newEnvironment(map[string]any{
		flow.NotePassActivity: func(_ context.Context, pass flow.Pass) error {
			passes = append(passes, pass)
			return nil
		},
		activities.CompaniesName: func(_ context.Context, _ models.Company, limit int) (page []models.Company, _ error) {
			for i := range limit {
				page = append(page, models.Company{Location: []string{"cz", "sk"}[i%2], BusinessID: fmt.Sprint(i)})
			}
			return page, nil
		},
		activities.CompareName: func(_ context.Context, company models.Company) error {
			mu.Lock()
			defer mu.Unlock()
			if asked[company.Location]++; company.Location == "sk" && asked["sk"] != 30 {
				return temporal.NewNonRetryableApplicationError("down", "Down", nil)
			}
			return nil
		},
	})
	began := env.Now()
	env.ExecuteWorkflow(workflows.ReconciliationName, workflows.Reconciliation{})

	var next *workflow.ContinueAsNewError
	require.ErrorAs(t, env.GetWorkflowError(), &next)
	var carried workflows.Reconciliation
	require.NoError(t, converter.GetDefaultDataConverter().FromPayloads(next.Input, &carried))
	assert.Equal(t, map[string]int{"cz": 25, "sk": 25 + 25 + 24}, asked)
	assert.Equal(t, []any{"49", 26, 24}, []any{carried.After.BusinessID, carried.Compared, carried.Failed})
	assert.Equal(t, flow.Pass{StartedAt: passes[0].StartedAt, Compared: 26, Failed: 24}, passes[1])
	assert.InDelta(t, (10+3+5+3+5)*time.Second, env.Now().Sub(began), float64(time.Second), "five companies a second, and a pause between the rounds")
}
