package activities

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/models"
)

// Provision has the backend carry out a step, and records the outcome. It fails for as long as the step is still to do.
func (a *Activities) Provision(ctx context.Context, subscriptionID string, step models.Step) (models.Progress, error) {
	return a.attempt(ctx, "the backend", subscriptionID, func(ctx context.Context) (models.Progress, error) {
		return a.provision(ctx, subscriptionID, step)
	})
}

func (a *Activities) provision(ctx context.Context, id string, step models.Step) (models.Progress, error) {
	settings := a.settings()
	var call *models.Call
	subscription, err := a.store.Advance(ctx, id, "", func(l *models.Ledger) (err error) {
		call, err = l.BeginCall(step, settings.BackendTimeout+leaseMargin)
		return err
	})
	if err != nil {
		return models.Progress{}, a.notBegun(id, err)
	}
	if call == nil {
		return subscription.Progress(), nil
	}

	result, callErr := a.callBackend(ctx, settings.Backend, subscription, call)
	outcome, label := outcomeOf(result, callErr)
	a.metrics.BackendCalls.WithLabelValues(string(step.Kind), label).Inc()
	subscription, err = a.record(ctx, id, step.OperationID, call.Lease, func(l *models.Ledger) error {
		l.EndCall(call, outcome)
		return nil
	})
	if err != nil {
		return models.Progress{}, a.notBegun(id, err)
	}
	if subscription.Step != step {
		return subscription.Progress(), nil
	}

	fault := backendFault(callErr)
	a.log.Warn("Provisioning failed, and will be tried again", "subscription_id", id, "operation_id", step.OperationID,
		"request_id", call.Operation.RequestID, "try", call.Operation.Attempts, "cause", fault)
	return models.Progress{}, retryIn(settings.backoff(call.Operation.Attempts), fault)
}

func (a *Activities) callBackend(ctx context.Context, provisioner backend.Provisioner, s *models.Subscription, call *models.Call) (result backend.Result, err error) {
	ctx, cancel := context.WithDeadline(ctx, call.Lease.Add(-leaseMargin))
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			a.log.Error("The Provisioner panicked", "subscription_id", s.ID, "stack", string(debug.Stack()))
			err = fmt.Errorf("the Provisioner panicked: %v", cause)
		}
	}()

	// Copies, because a Provisioner is free to change what it is given.
	op, target := call.Operation, models.NewPlan(call.Target.OfferID, call.Target.Items)
	return provisioner.Provision(ctx, backend.Event{
		Kind: op.Kind, AcceptedAt: op.AcceptedAt, OperationID: op.ID, Version: op.Version, Reason: op.Reason,
		Subscription: backend.Subscription{
			ID: s.ID, Location: s.Location, Market: s.Market, BusinessID: s.BusinessID, CompanyKey: s.CompanyKey,
			Plan: target, Attributes: maps.Clone(s.Attributes),
		},
		Added: target.Without(call.Completed), Removed: call.Completed.Without(target),
	})
}

func outcomeOf(result backend.Result, err error) (outcome models.Outcome, label string) {
	switch refusal, refused := errors.AsType[*backend.Refusal](err); {
	case refused && refusal != nil:
		return models.Outcome{Verdict: &models.Verdict{Actor: models.ActorBackend, Refusal: refusal}}, "refused"
	case err != nil:
		return models.Outcome{Failure: cmp.Or(fmt.Sprint(err), "the backend failed")}, "fault"
	case result.Later:
		return models.Outcome{}, "later"
	}
	return models.Outcome{Verdict: &models.Verdict{Actor: models.ActorBackend, Attributes: result.Attributes}}, "done"
}

// backendFault sums a fault up without the backend's own words, which only the trail keeps.
func backendFault(err error) string {
	if answered, ok := errors.AsType[*backend.StatusError](err); ok {
		return (&backend.StatusError{StatusCode: answered.StatusCode}).Error()
	}
	return "the backend " + cmp.Or(networkFault(err), "failed: the trail has the cause")
}
