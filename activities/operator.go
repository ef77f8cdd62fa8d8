package activities

import (
	"context"
	"errors"

	"go.temporal.io/sdk/temporal"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
	"github.com/gpmbridge/gpmbridge/models"
)

// actorInTemporal is all that is known of who sent an update: Temporal does not tell a workflow.
const actorInTemporal = "temporal:ui"

// act carries out an update from the Temporal UI, and says what came of it. A reset sends an old update again, under the same id.
func (a *Activities) act(ctx context.Context, subscriptionID, name, updateID string) (string, error) {
	action, _ := access.ActionNamed(name)
	done, err := operator.Perform(ctx, a.store, operator.Request{
		Action: action, Input: access.Input{Actor: actorInTemporal, Catalogue: a.settings().Catalogue}, SubscriptionID: subscriptionID, OnceFor: updateID,
	})
	switch conflict, _ := errors.AsType[*models.ConflictError](err); {
	case conflict != nil:
		return "", temporal.NewNonRetryableApplicationError(conflict.Reason, "Conflict", nil)
	case err != nil:
		return "", a.storeFailed(subscriptionID, err)
	case done.Repeated:
		return "Nothing to do: this update has been dealt with before", nil
	case !done.UnderWay && !action.OnOperation:
		return "Nothing to do: the subscription is " + string(done.Status), nil
	}
	return "Accepted: " + name, nil
}

// conclude tells how a subscription ended, for its workflow's result.
func (a *Activities) conclude(ctx context.Context, subscriptionID string) (flow.Ending, error) {
	s, err := a.store.Subscription(ctx, subscriptionID)
	if err != nil {
		return flow.Ending{}, a.storeFailed(subscriptionID, err)
	}
	ending := flow.Ending{Status: s.Status, How: "ceased by GPM", GPM: "was not told: the report was given up"}
	if s.CeasedAt != nil {
		ending.CeasedAt = *s.CeasedAt
	}
	last, err := a.store.LastEnded(ctx, s.ID, models.Cease, models.Done)
	if errors.Is(err, models.ErrNotFound) {
		ending.How = "the start was refused"
		last, err = a.store.LastEnded(ctx, s.ID, models.Activate, models.Refused)
	} else if last.RequestID == "" {
		ending.How = "ceased by the vendor"
	}
	switch {
	case errors.Is(err, models.ErrNotFound):
		ending.How, ending.GPM = "it had ceased before it came here", "knew already"
	case err != nil:
		return flow.Ending{}, a.storeFailed(subscriptionID, err)
	case s.Report.Told == models.Ceased:
		ending.GPM = "took the report"
	case last.Answer != models.AnswerAccepted:
		ending.GPM = "was told in the answer to its request"
	}
	return ending, nil
}
