package workflows

import (
	"errors"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
)

// answerOperators sets up the query and the updates that the Temporal UI offers.
func (s *lifecycle) answerOperators(ctx workflow.Context) error {
	err := workflow.SetQueryHandler(ctx, StateQuery, func() (Subscription, error) { return s.Subscription, nil })
	for _, action := range access.Actions {
		if !action.InTemporal {
			continue
		}
		act := func(ctx workflow.Context) (said string, err error) {
			err = workflow.ExecuteLocalActivity(once(ctx, action.Name), flow.ActActivity, s.SubscriptionID, action.Name, workflow.GetCurrentUpdateInfo(ctx).ID).Get(ctx, &said)
			if reason, ok := errors.AsType[*temporal.ApplicationError](err); ok {
				err = reason // The UI shows only the outermost message.
			}
			return said, err
		}
		err = errors.Join(err, workflow.SetUpdateHandlerWithOptions(ctx, action.Name, act, workflow.UpdateHandlerOptions{Validator: s.allowActions}))
	}
	return err
}

// allowActions may read the settings, because a validator is never replayed.
func (s *lifecycle) allowActions() error {
	if !s.settings().Actions {
		return errors.New("acting from the Temporal UI is off: use the console, or set temporal.actions to true")
	}
	return nil
}
