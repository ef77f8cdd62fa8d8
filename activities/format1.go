package activities

import (
	"context"

	"github.com/gpmbridge/gpmbridge/internal/engine/delivery"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// These are the activities of workflows begun in format 1, which take any unfinished attempt for a failed one.

// Provision has the backend carry out a step, and records the outcome. It fails for as long as the step is still to do.
func (a *Activities) Provision(ctx context.Context, subscriptionID string, step models.Step) (models.Progress, error) {
	result, err := a.callBackend(ctx, flow.Try{SubscriptionID: subscriptionID, Step: step})
	return a.failUnlessFinished(result, result.Progress.Step != step, err)
}

// Report tells the GPM at location how a subscription stands, if the report with this number is still the one due.
// It fails for as long as that is so.
func (a *Activities) Report(ctx context.Context, subscriptionID, location string, number int64) (models.Progress, error) {
	result, err := a.reportToGPM(ctx, flow.Try{SubscriptionID: subscriptionID, Location: location, Report: number})
	return a.failUnlessFinished(result, result.Progress.Report != number, err)
}

func (a *Activities) failUnlessFinished(result flow.Result, movedOn bool, err error) (models.Progress, error) {
	if err == nil && (result.Next != "" || !movedOn) {
		err = retryIn(max(result.Pause, min(a.settings().RetryInitial, delivery.BackendWait)), "the work is under way, or waits its turn")
	}
	return result.Progress, err
}
