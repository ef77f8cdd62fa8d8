//go:build unix

package moving

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/workflows"
)

const header = "id,market,business_id,company_key,offer_id,status,outlets\n"

func TestImportedIDKeepsGPMsSpelling(t *testing.T) {
	t.Parallel()
	testenv.AvoidMidnight()
	inbox := testrig.NewInbox(t)
	r, reports := testrig.Prepare(t, encrypted, inbox.Gets("ceased")), make(chan emulator.Report, 10)
	r.GPM = testrig.NewEmulator(t, emulator.Config{AcceptUnknown: true, OnReport: func(report emulator.Report) { reports <- report }})
	r.Config.GPM.Locations["cz"] = testrig.LocationOf(r.GPM)
	r.Start(bridge.Options{})
	succeed(r, "import", file(t, "customers.csv", header+"Old-42,CZ,01234567,k,offer,ACTIVE,M1\n"))

	succeed(r, "subscriptions", "attributes", "OLD-42", "password=rotated")
	report := <-reports
	assert.Equal(t, []any{"Old-42", "rotated"}, []any{report.SubscriptionID, report.Attributes["password"]})
	assert.Equal(t, "Old-42", r.AsGPM("DELETE", "/subscriptions/old-42", "").JSON["subscription_id"])
	<-reports
	assert.Equal(t, []models.Kind{models.Cease}, r.Backend.Kinds("Old-42"))
	assert.Equal(t, []string{"Old-42"}, inbox.Await("ceased").SubscriptionIDs)
	for _, path := range []string{"/v1/subscriptions/old-42", "/v1/events", "/v1/statement?month=" + time.Now().UTC().Format("2006-01")} {
		text := r.AsAdmin("GET", path, "").Text
		assert.Contains(t, text, `"Old-42"`, path)
		assert.NotContains(t, text, `"old-42"`, path)
	}
	assert.NotContains(t, r.AsAdmin("GET", "/v1/events", "").Text, "rotated")

	r.Stop()
	r.Config.EncryptionKeys = nil
	_, err := bridge.Start(t.Context(), r.Config, bridge.Options{Log: slog.New(slog.DiscardHandler)})
	assert.ErrorContains(t, err, "encryption_keys lacks")
}

func TestResendGoesAtTheBackendsPace(t *testing.T) {
	t.Parallel()
	r, rows := testrig.New(t, encrypted), header
	for i, status := range []string{"ACTIVE", "SUSPENDED", "PAUSED", "CEASED", "ACTIVE", "ACTIVE"} {
		rows += fmt.Sprintf("s%d,CZ,0%d,k,offer,%s,M1\n", i, i, status)
	}
	succeed(r, "import", file(t, "customers.csv", rows))
	var underWay atomic.Int64
	r.Backend.AnswerBy(func(_ context.Context, event backend.Event) (backend.Result, error) {
		defer underWay.Add(-1)
		assert.LessOrEqual(t, underWay.Add(1), int64(2))
		if time.Sleep(50 * time.Millisecond); event.Subscription.ID == "s5" {
			return backend.Result{}, &backend.Refusal{Reason: "No room"}
		}
		return backend.Result{}, nil
	})
	assert.Regexp(t, `(?s)Resent 4\. Not finished: 1\..*s5 .*No room`, succeed(r, "subscriptions", "resend", "--all", "--at-once", "2", "--rate", "1000"))
	for id, kinds := range map[string][]models.Kind{"s0": {models.Activate}, "s1": {models.Activate, models.Suspend}, "s2": {models.Activate, models.Pause}, "s3": nil} {
		assert.Equal(t, kinds, r.Backend.Kinds(id), id)
		assert.Nil(t, r.Subscription(id).Report.OwedSince, "GPM has nothing to learn")
	}
	assert.Equal(t, []string{"M1"}, r.Backend.Events("s0")[0].Added.Outlets)
}

func TestErasingInTimeDeletesEveryRunFromTemporal(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.EraseAfter = time.Millisecond })
	temporal, err := client.Dial(client.Options{HostPort: r.Config.Temporal.Address, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	defer temporal.Close()
	id, bystander := r.Active("A"), r.Active("B")
	assert.Equal(t, http.StatusConflict, r.AsAdmin("POST", "/v1/subscriptions/"+id+"/erase", "").Status)

	first := temporal.GetWorkflow(t.Context(), workflows.SubscriptionID(id), "").GetRunID()
	require.NoError(t, temporal.TerminateWorkflow(t.Context(), workflows.SubscriptionID(id), first, "to have a second run"))
	vendors, err := temporal.ExecuteWorkflow(t.Context(),
		client.StartWorkflowOptions{ID: flow.VendorWorkflowID(r.Backend.Events(id)[0].OperationID), TaskQueue: "nobody"}, "Provision")
	require.NoError(t, err)
	r.Cease(id)
	r.Until(id, "the erasure", func(s *models.Subscription) bool { return s.ErasedAt != nil && s.BusinessID == "" })

	gone := func(workflowID, runID string) bool {
		_, err := temporal.DescribeWorkflowExecution(t.Context(), workflowID, runID)
		_, notFound := errors.AsType[*serviceerror.NotFound](err)
		return notFound
	}
	testenv.Until(t, "its workflows to be deleted", func() bool {
		return gone(workflows.SubscriptionID(id), first) && gone(workflows.SubscriptionID(id), "") && gone(vendors.GetID(), "")
	})
	assert.False(t, gone(workflows.SubscriptionID(bystander), ""))
	assert.Nil(t, r.Subscription(bystander).ErasedAt)
	assert.Equal(t, http.StatusOK, r.AsGPM("DELETE", "/subscriptions/"+id, "").Status)
}
