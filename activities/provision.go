package activities

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/engine/backendevent"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/models"
)

// backendPatience is long enough that the calls which outlast it come too seldom for their trips through Temporal to matter.
const backendPatience = 2 * time.Second

// carryOut has the backend carry out a step, and records the outcome.
func (a *Activities) carryOut(ctx context.Context, try flow.Try) (flow.Result, error) {
	p := provisioning{Activities: a, id: try.SubscriptionID, step: try.Step, temporal: activity.GetClient(ctx)}
	return a.attempt(ctx, errand{Try: try, destination: traffic.Backend, patience: backendPatience, call: p.try, standing: p.standing})
}

// A provisioning is one step on its way to the backend.
type provisioning struct {
	*Activities
	id       string
	step     models.Step
	temporal client.Client
}

func (p provisioning) standing(s *models.Subscription) (due bool, lease *time.Time, tries int) {
	if s.Step != p.step || len(s.Open) == 0 {
		return false, nil, 0
	}
	return true, s.CallLease, s.Open[0].Attempts
}

func (p provisioning) try(ctx context.Context) outcome {
	settings := p.settings()
	s, call, err := p.begin(ctx, settings)
	switch {
	case err != nil:
		return p.notBegun(p.id, err)
	case call == nil && s.Step == p.step && s.Delegated != "":
		return p.followVendor(ctx, s)
	case call == nil:
		return finishedAt(s)
	}

	began := time.Now()
	result, err := p.call(ctx, settings, backendevent.For(s, call), call.Lease.Add(-leaseMargin))
	answer := p.interpret(ctx, call.Operation.Kind, result, err, time.Since(began))
	holds := p.traffic.Breaker(ctx, traffic.Backend)
	after, err := p.record(ctx, p.id, p.step.OperationID, call.Lease, func(l *models.Ledger) {
		l.EndCall(call, answer.Outcome)
		holdIfFailing(l, &l.CallSetback, holds)
	})
	if err != nil {
		return p.notBegun(p.id, err)
	}
	return p.sumUp(ctx, s, after, &call.Operation, answer).keepingRoom(answer.fault, call.Lease)
}

// begin gives no call if the step is out of date, needs none, is held, or must first see the vendor's workflow close.
func (p provisioning) begin(ctx context.Context, settings *Settings) (s *models.Subscription, call *models.Call, err error) {
	holds := p.traffic.Breaker(ctx, traffic.Backend)
	s, err = p.store.Advance(ctx, p.id, "", func(l *models.Ledger) (err error) {
		call = nil
		switch {
		case l.Step != p.step, mustFollowVendor(l.Subscription):
		case holds(l.CallSetback):
			l.CallSetback.Hold(l.Now)
		default:
			if call, err = l.BeginCall(p.step, settings.BackendTimeout+leaseMargin); call != nil && settings.Workflow != nil {
				l.Delegated = call.Operation.ID
			}
		}
		return err
	})
	return s, call, err
}

func (p provisioning) call(ctx context.Context, settings *Settings, event backend.Event, deadline time.Time) (result backend.Result, err error) {
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	if settings.Workflow != nil {
		return p.startVendor(ctx, *settings.Workflow, event)
	}
	defer func() {
		if cause := recover(); cause != nil {
			p.log.Error("The Provisioner panicked", "subscription_id", p.id, "stack", string(debug.Stack()))
			err = fmt.Errorf("the Provisioner panicked: %v", cause)
		}
	}()
	return settings.Backend.Provision(ctx, event)
}

// An answer is what the backend said, for the ledger and for everybody else.
type answer struct {
	models.Outcome
	fault fault
}

// interpret also counts the answer, for the metrics and the breaker.
func (p provisioning) interpret(ctx context.Context, kind models.Kind, result backend.Result, err error, took time.Duration) (a answer) {
	label := "done"
	switch refusal, refused := errors.AsType[*backend.Refusal](err); {
	case errors.Is(err, delegate.ErrOpen):
		return answer{Outcome: models.Outcome{StillOpen: true}}
	case refused && refusal != nil:
		a.Verdict, label = &models.Verdict{Actor: models.ActorBackend, Refusal: refusal}, "refused"
	case err != nil:
		a.fault, label = backendFault(ctx, err), "fault"
		a.Failure, a.FailureKind = cmp.Or(fmt.Sprint(err), "the backend failed"), a.fault.kind
		// A workflow whose start got no answer may have started all the same.
		a.RetryAfter, a.CutOff = min(a.fault.retryAfter, p.settings().RetryMax), a.fault.cutOff || errors.Is(err, errNotStarted)
	case result.Later:
		label = "later"
	default:
		a.Verdict = &models.Verdict{Actor: models.ActorBackend, Attributes: result.Attributes}
	}
	p.metrics.BackendCalls.WithLabelValues(string(kind), label).Inc()
	if a.Failure == "" {
		p.traffic.Succeeded(traffic.Backend, took)
	}
	return a
}

func (p provisioning) sumUp(ctx context.Context, before, after *models.Subscription, op *models.Operation, a answer) outcome {
	switch {
	case after.Step != p.step, op.ID != p.step.OperationID:
		return finishedAt(after)
	case a.StillOpen:
		return awaiting(after)
	case a.Failure == "": // A cease that was refused, or an answer that came after its lease had run out.
		a.fault = fault{kind: cmp.Or(after.CallSetback.Kind, "the backend answered too late")}
	}
	return p.failed(ctx, traffic.Backend, after, before.CallSetback, op.Attempts, a.fault, "operation_id", op.ID, "request_id", op.RequestID)
}
