package activities

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/models"
)

// retryIn is an error that tells Temporal, or after a first attempt the workflow, when to try again.
func retryIn(delay time.Duration, message string, details ...any) error {
	return temporal.NewApplicationErrorWithOptions(message, "Retry",
		temporal.ApplicationErrorOptions{NextRetryDelay: delay, Details: append([]any{delay}, details...)})
}

// retrySoon is for an attempt that made no call, and so gives no reason to back off.
func (a *Activities) retrySoon(message string) error {
	return retryIn(min(a.settings().RetryInitial, time.Second), message)
}

func (s *Settings) backoff() backoff.Policy {
	return backoff.Policy{Initial: s.RetryInitial, Max: s.RetryMax}
}

// storeFailed explains an error from the store to Temporal.
func (a *Activities) storeFailed(subscriptionID string, err error) error {
	if errors.Is(err, models.ErrNotFound) {
		return temporal.NewNonRetryableApplicationError("the store has no such subscription: do two databases share this task queue?", "Unknown", nil)
	}
	if _, unreadable := errors.AsType[*tables.UnreadableError](err); unreadable {
		return retryIn(a.settings().RetryMax, "the subscription cannot be read: the console has the cause")
	}
	a.log.Warn("The database failed", "subscription_id", subscriptionID, "error", err)
	return retryIn(min(a.settings().RetryMax, 5*time.Second), "the database failed: see the worker's log")
}
