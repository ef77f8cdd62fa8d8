package delivery

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/engine/backendevent"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/models"
)

// BackendWait is long enough that the calls which outlast it come too seldom for their trips through Temporal to matter.
const BackendWait = 2 * time.Second

// Backend is the vendor's backend.
type Backend struct {
	Name    outages.Destination
	Timeout time.Duration
	// Without a Provisioner, each call starts one of the vendor's Workflows.
	Provisioner backend.Provisioner
	// Workflows are followed to their end even if the settings have changed since one was started.
	Workflows Workflows
}

// Destination is where the backend's calls go.
func (b Backend) Destination() Destination {
	return Destination{Name: b.Name, timeout: b.Timeout, localWait: BackendWait, begin: b.begin}
}

func (b Backend) begin(l *models.Ledger, try flow.Try, lease time.Duration) (call, error) {
	begin, provision := l.BeginCall, b.Provisioner
	if provision == nil {
		begin, provision = l.BeginDelegation, startWorkflow{b.Workflows}
	}
	leased, err := begin(try.Step, lease)
	switch {
	case leased != nil:
		return &backendCall{Call: leased, event: backendevent.For(l.Subscription, leased), provisioner: provision}, nil
	case err != nil, l.Delegated == "", l.Operation(try.Step.OperationID).EndedAt != nil:
		return nil, err
	case l.Now.Before(l.Delivery(models.PeerBackend).Lease):
		return nil, models.ErrBusy // The workflow may be about to start.
	}
	return &followCall{workflows: b.Workflows, id: l.Delegated, wanted: try.Step.OperationID}, nil
}

// A backendCall asks the backend to carry an operation out.
type backendCall struct {
	*models.Call
	event       backend.Event
	provisioner backend.Provisioner
	answer      backend.Result
}

func (c *backendCall) operationID() string { return c.Operation.ID }

func (c *backendCall) send(ctx context.Context, _ Store) (err error) {
	ctx, cancel := context.WithDeadline(ctx, c.Lease.Add(-leaseMargin))
	defer cancel()
	c.answer, err = c.provisioner.Provision(ctx, c.event)
	return err
}

func (c *backendCall) classify(ctx context.Context, err error) result {
	r := classifyBackend(ctx, c.answer, err)
	r.requestID = c.Operation.RequestID
	return r
}

func (c *backendCall) count(m *metrics.Metrics, r result) {
	m.BackendCalls.WithLabelValues(string(c.Operation.Kind), string(r.class)).Inc()
}

func (c *backendCall) record(l *models.Ledger, r result) { l.EndCall(c.Call, r.Outcome) }

func classifyBackend(ctx context.Context, answer backend.Result, err error) (r result) {
	refusal, _ := errors.AsType[*backend.Refusal](err)
	status, _ := errors.AsType[*backend.StatusError](err)
	ended, _ := errors.AsType[*delegate.Failure](err)
	switch {
	case err == nil && answer.Later:
		r.class, r.Attributes = later, answer.Attributes
	case err == nil:
		r.class, r.Verdict = done, &models.Verdict{Actor: models.ActorBackend, Attributes: answer.Attributes}
	case refusal != nil:
		r.class, r.Verdict = refused, &models.Verdict{Actor: models.ActorBackend, Refusal: refusal}
	case status != nil:
		r = failureWithStatus(err, (&backend.StatusError{StatusCode: status.StatusCode}).Error(), status.StatusCode, status.RetryAfter)
	case ended != nil && ended.Completed && !ended.Temporary:
		r.class, r.Unread = done, ended.Error()
	case ended != nil && ended.Completed:
		r = failure(err, ended.Kind, traffic.OwnFault)
		r.Unread = ended.Kind // The codec server's own words go only to the trail.
	case ended != nil:
		r = failure(err, ended.Kind, traffic.Unclear)
		r.CutOff = errors.Is(err, errNotStarted) // A workflow whose start got no answer may have started all the same.
	case errors.Is(err, delegate.ErrOpen):
		r.StillOpen = true
	default:
		// Printed, since a Provisioner may return a nil pointer as its error.
		r = failureWithoutAnswer(ctx, "the backend", printed{err}, "failed: the trail has the cause")
	}
	return r
}

type printed struct{ error }

func (p printed) Error() string { return fmt.Sprint(p.error) }
func (p printed) Unwrap() error { return p.error }
