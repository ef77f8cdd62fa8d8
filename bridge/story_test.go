package bridge_test

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	commonpb "go.temporal.io/api/common/v1"
	historypb "go.temporal.io/api/history/v1"
	sdkpb "go.temporal.io/api/sdk/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/workflows"
)

// details is what the Temporal UI shows under Current Details.
func details(t *testing.T, temporal client.Client, id string) string {
	answer, err := temporal.QueryWorkflow(t.Context(), workflows.SubscriptionID(id), "", "__temporal_workflow_metadata")
	require.NoError(t, err)
	var metadata sdkpb.WorkflowMetadata
	require.NoError(t, answer.Get(&metadata))
	return metadata.GetCurrentDetails()
}

func update(t *testing.T, temporal client.Client, id, action string) error {
	handle, err := temporal.UpdateWorkflow(t.Context(), client.UpdateWorkflowOptions{
		WorkflowID: workflows.SubscriptionID(id), UpdateName: action, WaitForStage: client.WorkflowUpdateStageCompleted,
	})
	if err != nil {
		return err
	}
	return handle.Get(t.Context(), nil)
}

func TestOperatorLeadsAWholeLifeFromTemporalAndEachStateIsABar(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) {
		cfg.Temporal.Actions, cfg.Offers = true, models.Catalogue{testrig.OfferID: {Approval: true, Pausable: true}}
	})
	temporal, id := dialTemporal(t, r), r.Order("A").SubscriptionID
	do := func(action, onceItSays string) {
		testenv.Until(t, onceItSays, func() bool {
			_, err := temporal.DescribeWorkflowExecution(t.Context(), workflows.SubscriptionID(id), "")
			return err == nil && strings.Contains(details(t, temporal, id), onceItSays)
		})
		require.NoError(t, update(t, temporal, id, action))
	}
	do("approve", "Waiting for approval")
	r.Settles(id, models.Active)
	r.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "No."})
	r.Update(id, "B")
	do("approve", "Waiting for approval")
	do("retry", "retry or dismiss")
	r.Until(id, "a second refusal", func(s *models.Subscription) bool { return s.Open[0].Attempts == 2 && s.Open[0].State == models.Blocked })
	r.Backend.Answer(backend.Result{}, nil)
	do("dismiss", "retry or dismiss")
	do("pause", "**ACTIVE** since")
	do("suspend", "**PAUSED** since")
	r.Settles(id, models.Suspended)
	require.ErrorContains(t, update(t, temporal, id, "pause"), "cannot pause")
	do("resume", "**SUSPENDED** since")
	do("cease", "**ACTIVE** since")

	var ending flow.Ending
	require.NoError(t, temporal.GetWorkflow(t.Context(), workflows.SubscriptionID(id), "").Get(t.Context(), &ending))
	assert.Equal(t, []string{"ceased by the vendor", "took the report"}, []string{ending.How, ending.GPM})
	var states []string
	open := 0
	for _, event := range history(t, temporal, id) {
		if event.GetTimerStartedEventAttributes() != nil {
			open++
			if label := strings.Trim(string(event.GetUserMetadata().GetSummary().GetData()), `"`); label == strings.ToUpper(label) {
				states = append(states, label)
			}
		} else if event.GetTimerCanceledEventAttributes() != nil || event.GetTimerFiredEventAttributes() != nil {
			open--
		}
	}
	assert.Equal(t, strings.Fields("ACTIVATING ACTIVE MODIFYING ACTIVE PAUSED SUSPENDED ACTIVE CEASING CEASED"), states)
	assert.Zero(t, open)
	assert.Contains(t, r.AsAdmin(http.MethodGet, "/v1/subscriptions/"+id+"/events", "").Text, `"actor":"temporal:ui"`)
}

func TestUpdatesAreRefusedByDefaultAndDetailsFollowTheFailure(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Admin.URL = "http://127.0.0.1:9" })
	temporal, id := dialTemporal(t, r), r.Active()
	require.ErrorContains(t, update(t, temporal, id, "cease"), "temporal.actions")
	assert.Equal(t, models.Active, r.Subscription(id).Status)

	for _, status := range []int{http.StatusBadGateway, http.StatusInternalServerError} {
		r.GPM.ClearFaults()
		failReports(t, r, status)
		act(r, id, "suspend")
		testenv.Until(t, "the details to name the failure", func() bool { return strings.Contains(details(t, temporal, id), http.StatusText(status)) })
	}
	assert.Contains(t, details(t, temporal, id), "Report SUSPENDED to GPM cz")
	assert.Contains(t, details(t, temporal, id), "http://127.0.0.1:9/subscriptions/"+id)

	r.GPM.ClearFaults()
	failReports(t, r, http.StatusBadRequest)
	testenv.Until(t, "a report that was given up to have its bar", func() bool {
		return slices.ContainsFunc(history(t, temporal, id), func(event *historypb.HistoryEvent) bool {
			return string(event.GetUserMetadata().GetSummary().GetData()) == `"Report rejected: waiting for retry or dismiss"`
		})
	})
	assert.Contains(t, details(t, temporal, id), "Report rejected")
}

func TestProgressIsShownAndIsNoEvent(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	r.Backend.Answer(backend.Result{Later: true}, nil)
	id := r.Order().SubscriptionID
	path, events := "/v1/operations/"+r.Awaiting(id, models.Deferred), r.Subscription(id).LastEvent
	assert.Equal(t, http.StatusBadRequest, r.AsAdmin(http.MethodPost, path+"/progress", "{}").Status)
	assert.Contains(t, r.AsAdmin(http.MethodPost, path+"/progress", `{"message": "Step 2\nof 3"}`).Text, `"progress":"Step 2 of 3"`)
	assert.Equal(t, events, r.Subscription(id).LastEvent)
	r.AsAdmin(http.MethodPost, path+"/complete", "")
	r.Settles(id, models.Active)
	assert.Equal(t, http.StatusConflict, r.AsAdmin(http.MethodPost, path+"/progress", `{"message": "Late"}`).Status)
}

func TestResetCarriesOutNoUpdateAgain(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Temporal.Actions = true })
	temporal, id := dialTemporal(t, r), r.Active()
	require.NoError(t, update(t, temporal, id, "suspend"))
	r.Settles(id, models.Suspended)
	act(r, id, "resume")
	r.Settles(id, models.Active)

	events := history(t, temporal, id)
	first := slices.IndexFunc(events, func(event *historypb.HistoryEvent) bool {
		return event.GetWorkflowTaskCompletedEventAttributes() != nil
	})
	_, err := temporal.ResetWorkflowExecution(t.Context(), &workflowservice.ResetWorkflowExecutionRequest{
		Namespace: r.Config.Temporal.Namespace, WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: workflows.SubscriptionID(id)},
		WorkflowTaskFinishEventId: events[first].GetEventId(), RequestId: "reset", Reason: "a test",
	})
	require.NoError(t, err)
	var said string
	testenv.Until(t, "the update to be applied to the new run", func() bool {
		for _, event := range history(t, temporal, id) {
			for _, payload := range event.GetWorkflowExecutionUpdateCompletedEventAttributes().GetOutcome().GetSuccess().GetPayloads() {
				said = string(payload.GetData())
			}
		}
		return said != ""
	})
	assert.Contains(t, said, "dealt with before")
	assert.Equal(t, []models.Kind{models.Activate, models.Suspend, models.Resume}, r.Backend.Kinds(r.Settles(id, models.Active).ID))
}

func TestSweepRestartsWorkWhoseRetryNeverComes(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.RetryInitial, cfg.Lifecycle.RetryMax = time.Hour, time.Hour })
	r.Backend.Answer(backend.Result{}, errors.New("down"))
	id := r.Until(r.Order().SubscriptionID, "a failure", (*models.Subscription).Failing).ID
	r.Backend.Answer(backend.Result{}, nil)

	// To the store, two hours have passed. The workflow's timer knows nothing of that.
	testenv.Until(t, "the work to be restarted", func() bool {
		require.NoError(t, r.Store.Tables().Write(t.Context(), func(db *gorm.DB) error {
			return db.Exec("UPDATE subscriptions SET fence = NULL, revision = ? WHERE id = ? AND NOT EXISTS (SELECT 1 FROM wakeups)", time.Now().Add(-2*time.Hour).UnixMicro(), id).Error
		}))
		return len(r.Backend.Events(id)) > 1
	})
	r.Settles(id, models.Active)
	assert.Contains(t, r.Log(), "its next attempt is overdue")
}
