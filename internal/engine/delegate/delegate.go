// Package delegate has the vendor's own Temporal workflow carry an operation out.
//
// It is started by a client, not as a child: a child's input and result would be kept in the history
// of the subscription's workflow, which must hold no plans or attributes.
package delegate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// maxInput is the size of a payload past which Temporal begins to warn.
const maxInput = 256 << 10

// The ways in which there is no end to tell of.
var (
	ErrOpen     = errors.New("the vendor's workflow is still open")
	ErrNotFound = errors.New("the vendor's workflow was never started, or is no longer kept")
)

// A Workflow is the vendor's.
type Workflow struct {
	Type, TaskQueue string
	// Codec is nil unless its results are encoded.
	Codec *Codec
}

// A Failure is an end of the vendor's workflow that is neither done nor refused.
type Failure struct {
	// Kind says which, without the vendor's own words.
	Kind  string
	Cause error
	// Completed means that the work was done, and only the result cannot be read. Temporary means that it may be readable later.
	Completed, Temporary bool
}

func (f *Failure) Error() string { return fmt.Sprintf("%s: %v", f.Kind, f.Cause) }

func (f *Failure) Unwrap() error { return f.Cause }

// Start does nothing if the operation's workflow is open, or has completed.
func (w Workflow) Start(ctx context.Context, c client.Client, event backend.Event) error {
	input, err := Input(event)
	if err != nil {
		return err
	}
	_, err = c.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: flow.VendorWorkflowID(event.OperationID), TaskQueue: w.TaskQueue,
		WorkflowIDReusePolicy: enumspb.WORKFLOW_ID_REUSE_POLICY_ALLOW_DUPLICATE_FAILED_ONLY,
		StaticSummary:         fmt.Sprintf("%s subscription/%s, version %d", flow.ProvisionActivity(event.Kind), event.Subscription.ID, event.Version),
	}, w.Type, input)
	return err
}

// Input is what the workflow is started with.
func Input(event backend.Event) (json.RawMessage, error) {
	type subscription struct {
		backend.Subscription
		Attributes *struct{} `json:"attributes,omitempty"` // They are often secrets, and a history is no place for those.
	}
	type data struct {
		backend.Event
		Subscription subscription `json:"subscription"`
		ListsOmitted bool         `json:"lists_omitted,omitempty"`
	}
	input := struct {
		Type string `json:"type"`
		Data data   `json:"data"`
	}{"subscription." + string(event.Kind), data{Event: event, Subscription: subscription{Subscription: event.Subscription}}}

	text, err := json.Marshal(input)
	if len(text) <= maxInput {
		return text, err
	}
	// Null, not empty: a workflow that overlooks this must not take it for a plan with nothing in it.
	input.Data.Subscription.Items, input.Data.Added, input.Data.Removed, input.Data.ListsOmitted = models.Items{}, models.Items{}, models.Items{}, true
	return json.Marshal(input)
}

// Cancel asks an operation's workflow to undo its steps, if it is open.
func Cancel(ctx context.Context, c client.Client, operationID string) error {
	err := c.CancelWorkflow(ctx, flow.VendorWorkflowID(operationID), "")
	if _, closed := errors.AsType[*serviceerror.NotFound](err); closed {
		return nil
	}
	return err
}
