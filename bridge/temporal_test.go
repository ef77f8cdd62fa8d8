package bridge_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	enumspb "go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/protobuf/proto"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/workflows"
)

func dialTemporal(t *testing.T, r *testrig.Rig) client.Client {
	temporal, err := client.Dial(client.Options{HostPort: r.Config.Temporal.Address, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	t.Cleanup(temporal.Close)
	return temporal
}

// history is that of the latest run.
func history(t *testing.T, temporal client.Client, id string) (all []*historypb.HistoryEvent) {
	for events := temporal.GetWorkflowHistory(t.Context(), workflows.SubscriptionID(id), "", false, 0); events.HasNext(); {
		event, err := events.Next()
		require.NoError(t, err)
		all = append(all, event)
	}
	return all
}

// historyText is the history as it is stored, payloads and all.
func historyText(t *testing.T, temporal client.Client, id string) string {
	stored, err := proto.Marshal(&historypb.History{Events: history(t, temporal, id)})
	require.NoError(t, err)
	return string(stored)
}

func describe(t *testing.T, temporal client.Client, id string) *workflowservice.DescribeWorkflowExecutionResponse {
	described, err := temporal.DescribeWorkflowExecution(t.Context(), workflows.SubscriptionID(id), "")
	require.NoError(t, err)
	return described
}

func listWorkflows(t *testing.T, temporal client.Client, query string) []*workflowpb.WorkflowExecutionInfo {
	listed, err := temporal.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: query})
	require.NoError(t, err)
	return listed.GetExecutions()
}

func TestOperatorCanFilterQueryAndSeeTheWorkflowEnd(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	temporal, id := dialTemporal(t, r), r.Active()
	act(r, id, "suspend")
	query := fmt.Sprintf("TaskQueue = %q AND SubscriptionStatus = 'SUSPENDED' AND Market = 'CZ' AND OfferID = %q AND BusinessID = %q AND NeedsAttention = false",
		r.Config.Temporal.TaskQueue, testrig.OfferID, r.Subscription(id).BusinessID)
	testenv.Until(t, "the filter to match", func() bool { return len(listWorkflows(t, temporal, query)) == 1 })

	answer, err := temporal.QueryWorkflow(t.Context(), workflows.SubscriptionID(id), "", workflows.StateQuery)
	require.NoError(t, err)
	var state workflows.Subscription
	require.NoError(t, answer.Get(&state))
	assert.Equal(t, models.Suspended, state.Status)
	assert.Contains(t, historyText(t, temporal, id), "Have the backend suspend (version 2)")

	r.Cease(id)
	require.NoError(t, temporal.GetWorkflow(t.Context(), workflows.SubscriptionID(id), "").Get(t.Context(), nil))
	r.Settles(id, models.Ceased)
}

func TestRetriesShowTheirLastFailureAndAddNothingToTheHistory(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	failReports(t, r, http.StatusBadGateway)
	temporal, id := dialTemporal(t, r), r.Order().SubscriptionID
	tries := 0
	lengthAfterMoreTries := func() int64 {
		tries = r.Until(id, "more tries", func(s *models.Subscription) bool { return s.Report.Attempts >= tries+3 }).Report.Attempts
		return describe(t, temporal, id).GetWorkflowExecutionInfo().GetHistoryLength()
	}
	// The relay's news of the first failure may come late, and does add to it.
	testenv.Until(t, "three tries that add nothing", func() bool {
		before := lengthAfterMoreTries()
		return lengthAfterMoreTries() == before
	})
	assert.Contains(t, describe(t, temporal, id).GetPendingActivities()[0].GetLastFailure().GetMessage(), "502")
	assert.Contains(t, r.AsAdmin(http.MethodGet, "/metrics", "").Text, "gpmbridge_workflows_revived_total 0", "the sweep leaves a live workflow alone")
}

func TestThousandChangesKeepEachHistoryShort(t *testing.T) {
	t.Parallel()
	changes := 1000
	if testing.Short() {
		changes = 150
	}
	r := testrig.New(t, patient)
	temporal, id := dialTemporal(t, r), r.Active()
	sent := 0
	change := func() {
		sent++
		require.True(t, r.Update(id, fmt.Sprint(sent)).Accepted())
	}
	// One by one into a second run, and the rest as a queue, which may add next to nothing: one workflow task can take it all.
	testenv.Until(t, "a second run", func() bool {
		change()
		return history(t, temporal, id)[0].GetWorkflowExecutionStartedEventAttributes().GetContinuedExecutionRunId() != ""
	})
	for sent < changes/5 {
		change()
	}
	queueing := *r.Config
	queueing.Lifecycle.SyncWait = 0
	require.NoError(t, r.Service.Reload(func() (*config.Config, error) { return &queueing, nil }))
	for sent < changes {
		change()
	}
	assert.Equal(t, []string{fmt.Sprint(sent)}, r.Settles(id, models.Active).Plan.Outlets)
	assert.Len(t, r.Backend.Kinds(id), sent+1)

	var runs []*workflowpb.WorkflowExecutionInfo
	testenv.Until(t, "several runs to be listed", func() bool {
		runs = listWorkflows(t, temporal, fmt.Sprintf("WorkflowId = %q", workflows.SubscriptionID(id)))
		return len(runs) > 1
	})
	for _, run := range runs {
		assert.Less(t, run.GetHistoryLength(), int64(1500))
	}
}

func TestSweepStartsATerminatedOrCancelledWorkflowAgain(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, neverRetrying)
	temporal := dialTemporal(t, r)
	r.Backend.Answer(backend.Result{}, errOutOfDisk)
	terminated, cancelled := r.Order().SubscriptionID, r.Order().SubscriptionID
	r.Until(terminated, "a failure", failing)
	r.Until(cancelled, "a failure", failing)
	r.Backend.Answer(backend.Result{}, nil)

	require.NoError(t, temporal.TerminateWorkflow(t.Context(), workflows.SubscriptionID(terminated), "", "a test"))
	require.NoError(t, temporal.CancelWorkflow(t.Context(), workflows.SubscriptionID(cancelled), ""))
	r.Settles(terminated, models.Active)
	r.Settles(cancelled, models.Active)
}

func TestOrdersWaitForTemporalAndSayWhy(t *testing.T) {
	t.Parallel()
	temporal := testenv.OwnTemporal(t)
	temporal.Kill()
	r := testrig.New(t, func(cfg *config.Config) {
		cfg.Temporal.Address, cfg.Lifecycle.AttentionAfter = temporal.Address, time.Millisecond
	})
	id := r.Order().SubscriptionID
	assert.Contains(t, r.NeedsAttention(id), "Temporal")
	assert.Equal(t, http.StatusOK, r.AsAdmin(http.MethodGet, "/readyz", "").Status)
	assert.Equal(t, http.StatusServiceUnavailable, r.AsAdmin(http.MethodPost, "/v1/reconcile", "").Status)

	require.NoError(t, temporal.Start())
	r.Settles(id, models.Active)
}

func TestWorkerInAnotherProcessFinishesWhatAReplicaTook(t *testing.T) {
	t.Parallel()
	r := testrig.Prepare(t, patient)
	r.Start(bridge.Options{Role: bridge.NoWorker})
	worker := testrig.Prepare(t)
	worker.Config = r.Config
	worker.Start(bridge.Options{Role: bridge.WorkerOnly})

	assert.Equal(t, http.StatusOK, r.Order().Status)
	assert.Empty(t, worker.Service.URL())
	assert.Equal(t, http.StatusNotFound, worker.AsAdmin(http.MethodGet, "/v1/subscriptions", "").Status)
	testenv.Until(t, "the workflow task, which outlasts the answer, to be counted", func() bool {
		return strings.Contains(worker.AsAdmin(http.MethodGet, "/metrics", "").Text, "temporal_workflow_task_execution_latency")
	})
}

func TestReconcilingConfirmsNoUnknownChangeAndRevivesNobody(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, patient)
	agreed, changedThere, ceasedThere := r.Active(), r.Active(), r.Active()
	// A stand-in partner has GPM believe what the service never heard.
	for id, order := range map[string]struct {
		status int
		send   func(emulator.Order) (emulator.Answer, error)
	}{
		changedThere: {http.StatusCreated, func(o emulator.Order) (emulator.Answer, error) { return r.GPM.Update(t.Context(), o) }},
		ceasedThere:  {http.StatusOK, func(o emulator.Order) (emulator.Answer, error) { return r.GPM.Cease(t.Context(), o) }},
	} {
		_, err := order.send(emulator.Order{SubscriptionID: id, Plan: testrig.Plan(), PartnerURL: answering(t, order.status)})
		require.NoError(t, err)
	}

	require.Equal(t, http.StatusAccepted, r.AsAdmin(http.MethodPost, "/v1/reconcile", "").Status)
	var result workflows.Reconciliation
	require.NoError(t, dialTemporal(t, r).GetWorkflow(t.Context(), "reconciliation/"+r.Config.Temporal.TaskQueue, "").Get(t.Context(), &result))
	assert.Equal(t, 3, result.Compared)
	assert.Contains(t, r.NeedsAttention(changedThere), "never arrived")
	assert.Empty(t, r.Reported(changedThere))
	assert.Equal(t, http.StatusConflict, act(r, ceasedThere, "retry"))
	assert.Contains(t, r.NeedsAttention(ceasedThere), "CEASED")
	assert.Equal(t, models.Active, r.Subscription(ceasedThere).Status)
	assert.EqualValues(t, 2, r.Subscription(agreed).LastEvent)
}

func TestReconcilingGivesA200TimeToReachGPM(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, patient)
	id := r.Active()
	require.Equal(t, http.StatusOK, r.Cease(id).Status)
	require.Equal(t, http.StatusAccepted, r.AsAdmin(http.MethodPost, "/v1/reconcile", "").Status)
	require.NoError(t, dialTemporal(t, r).GetWorkflow(t.Context(), "reconciliation/"+r.Config.Temporal.TaskQueue, "").Get(t.Context(), nil))

	calls := r.GPM.Calls()
	listing := slices.IndexFunc(calls, func(call emulator.Call) bool { return call.Target == emulator.API && strings.Contains(call.Reply, id) })
	require.NotEqual(t, -1, listing)
	assert.GreaterOrEqual(t, calls[listing].At.Sub(*r.Subscription(id).StatusSince), 2*time.Second)
}

func TestScheduleFollowsTheSettings(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.ReconcileEvery = 24 * time.Hour })
	temporal, id := dialTemporal(t, r), "reconciliation/"+r.Config.Temporal.TaskQueue
	interval := func() time.Duration {
		described, err := temporal.ScheduleClient().GetHandle(t.Context(), id).Describe(t.Context())
		if err != nil {
			return 0
		}
		return described.Schedule.Spec.Intervals[0].Every
	}
	for _, every := range []time.Duration{24 * time.Hour, time.Second, 0} {
		next := *r.Config
		next.Lifecycle.ReconcileEvery = every
		require.NoError(t, r.Service.Reload(func() (*config.Config, error) { return &next, nil }))
		testenv.Until(t, "the Schedule to be "+every.String(), func() bool { return interval() == every })
		if every == time.Second {
			query := fmt.Sprintf("TaskQueue = %q AND ExecutionStatus = %q", r.Config.Temporal.TaskQueue, enumspb.WORKFLOW_EXECUTION_STATUS_COMPLETED)
			testenv.Until(t, "a run", func() bool { return len(listWorkflows(t, temporal, query)) > 0 })
		}
	}
}

func TestSecretsStayOutOfLogsMetricsAndHistory(t *testing.T) {
	t.Parallel()
	const password = "tenant-password-hunter2"
	r := testrig.New(t)
	r.Backend.Answer(backend.Result{}, fmt.Errorf("cannot set %s", password))
	id := r.Order().SubscriptionID
	r.Until(id, "retries", func(s *models.Subscription) bool { return s.Open[0].Attempts > 2 })
	r.Backend.Answer(backend.Result{Attributes: map[string]string{"password": password}}, nil)
	r.Settles(id, models.Active)

	scrape := r.AsAdmin(http.MethodGet, "/metrics", "").Text
	assert.NotContains(t, scrape, id)
	assert.Contains(t, r.Log(), "subscription_id="+id)
	written := r.Log() + scrape + historyText(t, dialTemporal(t, r), id)
	for _, secret := range []string{password, testrig.AdminToken, strings.TrimPrefix(testrig.WebhookSecret, "whsec_"), emulator.DefaultClientSecret, r.GPM.CallerToken()} {
		assert.False(t, strings.Contains(written, secret), secret)
	}
}
