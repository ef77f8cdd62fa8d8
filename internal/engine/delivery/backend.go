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
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// BackendWait is long enough that the calls which outlast it come too seldom for their trips through Temporal to matter.
const BackendWait = 2 * time.Second

// A Setup is what the settings say of a backend.
type Setup struct {
	Provisioner backend.Provisioner
	// Workflow, if set, takes the place of Provisioner.
	Workflow     *delegate.Workflow
	HoldRefusals bool
	Timeout      time.Duration
}

// Backend is one of the vendor's backends.
type Backend struct {
	Name    outages.Destination
	Timeout time.Duration
	// HoldRefusals has a refused start or change wait for a person.
	HoldRefusals bool
	// Products tell whether a subscription's work is for this backend.
	Products products.Set
	// Without a Provisioner, each call starts one of the vendor's Workflows.
	Provisioner backend.Provisioner
	// Workflows are followed to their end even if the settings have changed since one was started.
	Workflows Workflows
}

// Destination is where the backend's calls go.
func (b Backend) Destination() Destination {
	return Destination{Name: b.Name, timeout: b.Timeout, localWait: BackendWait, begin: b.begin, holdRefusals: b.HoldRefusals}
}

func (b Backend) begin(l *models.Ledger, try flow.Try, lease time.Duration) (call, error) {
	if outages.BackendFor(b.Products, l.Plan.OfferID) != b.Name {
		return nil, nil // The workflow went by an earlier offer, and now learns of this one.
	}
	begin, provision := l.BeginCall, b.Provisioner
	if unrouted := b.checkRoute(l.Subscription, try.Step); unrouted != "" {
		provision = unrouted
	} else if provision == nil {
		begin, provision = l.BeginDelegation, startWorkflow{b.Workflows}
	}
	leased, err := begin(try.Step, lease)
	switch {
	case leased != nil:
		return &backendCall{Call: leased, event: backendevent.For(l.Subscription, leased, b.Name.Product()), provisioner: provision}, nil
	case err != nil, l.Delegated == "", l.Operation(try.Step.OperationID).EndedAt != nil:
		return nil, err
	case l.Now.Before(l.Delivery(models.PeerBackend).Lease):
		return nil, models.ErrBusy // The workflow may be about to start.
	}
	return &followCall{workflows: b.Workflows, id: l.Delegated, wanted: try.Step.OperationID}, nil
}

// unrouted takes the backend's place for work that the settings give to none, and says why.
type unrouted string

func (u unrouted) Error() string { return string(u) }

func (u unrouted) Provision(context.Context, backend.Event) (backend.Result, error) {
	return backend.Result{}, u
}

// checkRoute is for settings that have changed since the work was accepted.
func (b Backend) checkRoute(s *models.Subscription, step models.Step) unrouted {
	offers := []string{s.Plan.OfferID}
	for _, op := range s.Open {
		if op.ID == step.OperationID && op.Kind == models.Modify {
			offers = append(offers, op.Plan.OfferID)
		}
	}
	for _, id := range offers {
		if to := outages.BackendFor(b.Products, id); to == outages.Unlisted {
			return unrouted(fmt.Sprintf("the settings do not list the offer %s", id))
		} else if to != b.Name {
			return unrouted(fmt.Sprintf("the offer %s is now of another product", id))
		}
	}
	return ""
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
	case errors.As(err, new(unrouted)):
		r = failure(err, models.FailureUnrouted, traffic.OwnFault)
		r.class = unanswered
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
