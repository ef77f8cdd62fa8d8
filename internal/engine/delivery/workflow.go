package delivery

import (
	"context"
	"errors"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// glanceTime is how long an attempt waits for the vendor's workflow. After that, a wait that needs no slot does.
	glanceTime = BackendWait * 3 / 4
	cancelTime = 5 * time.Second
)

var (
	errNotStarted   = errors.New("the vendor's workflow could not be started")
	errNotCancelled = errors.New("the vendor's workflow could not be cancelled")
)

// Workflows are the vendor's own, one for each operation. Package delegate explains the methods.
type Workflows interface {
	Start(context.Context, backend.Event) error
	Cancel(ctx context.Context, operationID string) error
	Await(ctx context.Context, operationID string) (backend.Result, error)
}

// startWorkflow is the [backend.Provisioner] that starts the vendor's workflow.
type startWorkflow struct{ Workflows }

func (w startWorkflow) Provision(ctx context.Context, event backend.Event) (backend.Result, error) {
	if err := w.Start(ctx, event); err != nil {
		return backend.Result{}, &delegate.Failure{Kind: errNotStarted.Error(), Cause: errors.Join(errNotStarted, err)}
	}
	answer, err := glance(ctx, w, event.OperationID)
	if errors.Is(err, delegate.ErrNotFound) {
		err = delegate.ErrOpen // The next attempt finds out.
	}
	return answer, err
}

func glance(ctx context.Context, w Workflows, operationID string) (backend.Result, error) {
	ctx, cancel := context.WithTimeout(ctx, glanceTime)
	defer cancel()
	return w.Await(ctx, operationID)
}

// A followCall records the end of the vendor's workflow, after cancelling it if its operation is no longer wanted. It needs no lease.
type followCall struct {
	workflows Workflows
	// id is the operation that the workflow is for, and wanted the one whose turn it is.
	id, wanted string

	op       *models.Operation
	unwanted bool
	answer   backend.Result
}

func (c *followCall) operationID() string { return c.id }

func (c *followCall) send(ctx context.Context, store Store) (err error) {
	if c.op, err = store.Operation(ctx, c.id); err != nil {
		return err
	}
	rejected := c.op.Verdict != nil && c.op.Verdict.Refusal != nil
	if c.unwanted = rejected || c.id != c.wanted && c.op.State != models.Done && c.op.Verdict == nil; c.unwanted {
		ctx, cancel := context.WithTimeout(ctx, cancelTime)
		defer cancel()
		if err := c.workflows.Cancel(ctx, c.id); err != nil {
			return errors.Join(errNotCancelled, err)
		}
	}
	c.answer, err = glance(ctx, c.workflows, c.id)
	return err
}

func (c *followCall) classify(ctx context.Context, err error) (r result) {
	ended, _ := errors.AsType[*delegate.Failure](err)
	switch undone := ended != nil && !ended.Completed; {
	case c.op == nil || errors.Is(err, errNotCancelled):
		r = failure(err, "the vendor's workflow could not be followed or cancelled", traffic.OwnFault)
		r.class = unanswered
	case errors.Is(err, delegate.ErrNotFound):
		r.Lost = true
	case !c.unwanted || !undone:
		r = classifyBackend(ctx, c.answer, err)
		// That time includes any wait for its turn, but the latency goes by the quickest of several.
		r.took, r.requestID = time.Since(c.op.AcceptedAt), c.op.RequestID
	}
	return r
}

func (c *followCall) count(m *metrics.Metrics, r result) {
	m.BackendCalls.WithLabelValues(string(c.op.Kind), string(r.class)).Inc()
}

func (c *followCall) record(l *models.Ledger, r result) {
	closed := !r.StillOpen && (r.class != unanswered || r.Failure == "")
	// Another attempt may have been quicker.
	if closed && l.Delegated == c.id && l.Operation(c.id).Attempts == c.op.Attempts {
		l.EndDelegation(r.Outcome)
	}
}
