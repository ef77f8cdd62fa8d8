package activities

import (
	"context"
	"errors"
	"slices"

	"go.temporal.io/sdk/temporal"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// actorInTemporal is all that is known of who sent an update: Temporal does not tell a workflow.
const actorInTemporal = "temporal:ui"

// act applies one of [flow.Actions] by the vendor API's rules, and says what came of it. The relay tells the workflow.
func (a *Activities) act(ctx context.Context, subscriptionID, action string) (string, error) {
	said := "Accepted: " + action
	_, err := a.store.Update(ctx, subscriptionID, func(l *models.Ledger) error {
		switch action {
		case "retry":
			return l.Retry(actorInTemporal)
		case "dismiss":
			return l.Dismiss(actorInTemporal)
		case "approve":
			if held := slices.IndexFunc(l.Open, l.CanApprove); held >= 0 {
				return l.Approve(actorInTemporal, l.Open[held])
			}
			return &models.ConflictError{Reason: "nothing waits for approval"}
		}
		underWay, err := l.Ask(actorInTemporal, models.Kind(action), "", a.settings().Catalogue)
		if !underWay {
			said = "Nothing to do: the subscription is " + string(l.Status)
		}
		return err
	})
	if conflict, ok := errors.AsType[*models.ConflictError](err); ok {
		return "", temporal.NewNonRetryableApplicationError(conflict.Reason, "Conflict", nil)
	} else if err != nil {
		return "", a.storeFailed(subscriptionID, err)
	}
	return said, nil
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
