package bridge_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

// A vendorFlow is a vendor's worker. What its workflow does depends on the outlet that an operation adds.
type vendorFlow struct {
	*testrig.Rig
	temporal client.Client
	mu       sync.Mutex
	story    []string
	inputs   []string
}

func newVendorFlow(t *testing.T, changes ...func(*config.Config)) *vendorFlow {
	r := testrig.New(t, append(changes, func(cfg *config.Config) {
		cfg.Backend.URL, cfg.Backend.Secrets = "", nil
		cfg.Backend.Workflow = &config.BackendWorkflow{Type: "Provision", TaskQueue: cfg.Temporal.TaskQueue + "-vendor"}
	})...)
	return &vendorFlow{Rig: r, temporal: dialTemporal(t, r)}
}

func (v *vendorFlow) work() *vendorFlow {
	w := sdkworker.New(v.temporal, v.Config.Backend.Workflow.TaskQueue, sdkworker.Options{})
	w.RegisterWorkflowWithOptions(v.provision, workflow.RegisterOptions{Name: "Provision"})
	require.NoError(v.T, w.Start())
	v.T.Cleanup(w.Stop)
	return v
}

// note adds to the story, and tells how often it had that line already.
func (v *vendorFlow) note(ctx workflow.Context, line, input string) (before int) {
	_ = workflow.SideEffect(ctx, func(workflow.Context) any {
		v.mu.Lock()
		defer v.mu.Unlock()
		defer func() { v.story, v.inputs = append(v.story, line), append(v.inputs, input) }()
		return len(slices.DeleteFunc(slices.Clone(v.story), func(told string) bool { return told != line }))
	}).Get(&before)
	return before
}

func (v *vendorFlow) told() string {
	v.mu.Lock()
	defer v.mu.Unlock()
	return strings.Join(v.story, ", ")
}

func (v *vendorFlow) provision(ctx workflow.Context, raw json.RawMessage) (map[string]any, error) {
	var in struct {
		Type string
		Data backend.Event
	}
	if err := json.Unmarshal(raw, &in); err != nil {
		return nil, err
	}
	kind, added := strings.TrimPrefix(in.Type, "subscription."), strings.Join(in.Data.Added.Outlets, "")
	switch first := v.note(ctx, kind, string(raw)) == 0; {
	case added == "REFUSED":
		return nil, temporal.NewApplicationError("Not sold here.", "Refused")
	case added == "SLOW":
		return nil, workflow.Sleep(ctx, 4*time.Second)
	case added == "FLAKY" && first:
		return nil, errors.New("the password is hunter2")
	case (added == "ENDLESS" || added == "STUBBORN") && first:
		cancelled := workflow.Await(ctx, func() bool { return false })
		ctx, _ = workflow.NewDisconnectedContext(ctx)
		workflow.GetSignalChannel(ctx, "go on").Receive(ctx, nil)
		if v.note(ctx, "closed", ""); added == "ENDLESS" {
			return nil, cancelled
		}
	}
	return map[string]any{"attributes": map[string]any{"password": "hunter2", "seats": 3}}, nil
}

func TestVendorsWorkflowCompletesRefusesAndIsStartedAgainAfterAFault(t *testing.T) {
	t.Parallel()
	v := newVendorFlow(t).work()
	id := v.Active("FLAKY")
	assert.Equal(t, map[string]string{"password": "hunter2", "seats": "3"}, v.Subscription(id).Attributes)
	v.Update(id, "REFUSED")
	assert.Contains(t, v.NeedsAttention(id), "Not sold here.")
	assert.Equal(t, "activate, activate, modify", v.told())
	assert.NotContains(t, v.inputs[2], "attributes")
	for _, private := range []string{"hunter2", "FLAKY", "Not sold"} {
		assert.NotContains(t, historyText(t, v.temporal, id), private)
	}
}

func TestOvertakenWorkflowHasClosedBeforeTheNextBegins(t *testing.T) {
	t.Parallel()
	for outlet, story := range map[string]string{
		"ENDLESS":  "activate, modify, closed, suspend, modify",
		"STUBBORN": "activate, modify, closed, suspend", // It completed all the same, so it is not run twice.
	} {
		t.Run(outlet, func(t *testing.T) {
			t.Parallel()
			v := newVendorFlow(t).work()
			id := v.Active()
			v.Update(id, outlet)
			change := v.Until(id, "the workflow", func(s *models.Subscription) bool { return s.Delegated != "" && s.CallLease == nil }).Delegated
			testenv.Until(t, "the vendor's worker to begin it", func() bool { return v.told() == "activate, modify" })
			act(v.Rig, id, "suspend")
			testenv.Until(t, "the wait to show", func() bool { return strings.Contains(details(t, v.temporal, id), "earlier operation to close") })
			assert.Contains(t, details(t, v.temporal, id), "/workflows/operation%2F"+change)
			assert.Equal(t, "activate, modify", v.told())

			require.NoError(t, v.temporal.SignalWorkflow(t.Context(), flow.VendorWorkflowID(change), "", "go on", nil))
			assert.Equal(t, []string{outlet}, v.Settles(id, models.Suspended).Plan.Outlets)
			assert.Equal(t, story, v.told())
		})
	}
}

func TestUnpolledVendorQueueNeedsAttentionAndListsAtTheLimitsAreFetched(t *testing.T) {
	t.Parallel()
	v := newVendorFlow(t)
	outlets := make([]string, 9000)
	for i := range outlets {
		outlets[i] = fmt.Sprintf("OUTLET-%020d", i)
	}
	id := v.Order(outlets...).SubscriptionID
	assert.Contains(t, v.NeedsAttention(id), "Nobody polls the task queue")
	operation := v.Subscription(id).Open[0].ID

	v.work()
	assert.Nil(t, v.Settles(id, models.Active).Attention.Since)
	assert.Contains(t, v.inputs[0], `"lists_omitted":true`)
	v.Update(id, "A")
	v.Settles(id, models.Active)
	var shown struct{ Event struct{ Data backend.Event } }
	require.NoError(t, json.Unmarshal([]byte(v.AsAdmin(http.MethodGet, "/v1/operations/"+operation, "").Text), &shown))
	assert.True(t, slices.Equal(outlets, shown.Event.Data.Subscription.Outlets), "the event is as it was, though the plan has changed")
}

func TestGPMIsNotKeptWaitingForAWorkflowThatIsKnownToBeSlow(t *testing.T) {
	t.Parallel()
	v := newVendorFlow(t, func(cfg *config.Config) { cfg.Lifecycle.SyncWait = 3 * time.Second }).work()
	for _, id := range orderMany(v.Rig, 2, "SLOW") {
		v.Settles(id, models.Active)
	}
	op := v.Subscription(v.Order("SLOW").SubscriptionID).Open[0]
	assert.Equal(t, op.AcceptedAt, op.AnswerBy)
}
