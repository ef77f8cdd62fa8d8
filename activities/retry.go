package activities

import (
	"errors"
	"math/rand/v2"
	"time"

	"go.temporal.io/sdk/temporal"

	"github.com/gpmbridge/gpmbridge/models"
)

// retryIn is an error that tells Temporal, or after a first try the workflow, when to try again.
func retryIn(delay time.Duration, message string, details ...any) error {
	return temporal.NewApplicationErrorWithOptions(message, "Retry",
		temporal.ApplicationErrorOptions{NextRetryDelay: delay, Details: append([]any{delay}, details...)})
}

// retrySoon is for a try that made no call, and so gives no reason to back off.
func (a *Activities) retrySoon(message string) error {
	return retryIn(min(a.settings().RetryInitial, time.Second), message)
}

// backoff doubles with each failed try up to RetryMax. Jitter keeps a backlog from coming back all at once.
func (s *Settings) backoff(tries int) time.Duration {
	delay := s.RetryInitial
	for ; tries > 1 && delay < s.RetryMax; tries-- {
		delay *= 2
	}
	delay = min(delay, s.RetryMax)
	return delay - rand.N(delay/5+1)
}

// storeFailed explains an error from the store to Temporal.
func (a *Activities) storeFailed(subscriptionID string, err error) error {
	if errors.Is(err, models.ErrNotFound) {
		return temporal.NewNonRetryableApplicationError("the store has no such subscription: do two databases share this task queue?", "Unknown", nil)
	}
	a.log.Warn("The database failed", "subscription_id", subscriptionID, "error", err)
	return retryIn(min(a.settings().RetryMax, 5*time.Second), "the database failed: see the worker's log")
}
