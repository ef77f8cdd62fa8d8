package activities

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"

	"go.temporal.io/sdk/activity"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/engine/delivery"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
)

// callBackend has the backend carry out a step. It is the activity Activate, Modify, Suspend, Pause, Resume and Cease.
func (a *Activities) callBackend(ctx context.Context, try flow.Try) (flow.Result, error) {
	settings := a.settings()
	set := products.Set{Names: slices.Sorted(maps.Keys(settings.Products)), Catalogue: settings.Catalogue}
	if try.OfferID == "" && len(set.Names) > 0 {
		progress, err := a.Load(ctx, try.SubscriptionID)
		if try.OfferID = progress.OfferID; err != nil {
			return flow.Result{}, err
		}
	}
	name := outages.BackendFor(set, try.OfferID)
	setup, isProduct := settings.Products[name.Product()]
	if !isProduct {
		setup = delivery.Setup{Provisioner: settings.Backend, Workflow: settings.Workflow, Timeout: settings.BackendTimeout, HoldRefusals: settings.HoldRefusals}
	}
	to := delivery.Backend{Name: name, Timeout: setup.Timeout, Products: set, HoldRefusals: setup.HoldRefusals, Workflows: vendorWorkflows{setup.Workflow, activity.GetClient(ctx)}}
	if setup.Workflow == nil {
		to.Provisioner = setup.Provisioner
	}
	if info := activity.GetInfo(ctx); !info.IsLocalActivity {
		release, taken := a.slots.take(info.TaskQueue, name, 1+len(set.Names))
		if !taken {
			return flow.Result{Next: flow.Wait, Pause: crowdedPause + rand.N(4*crowdedPause)}, nil
		}
		defer release()
	}
	return a.deliver(ctx, try, to.Destination())
}

// reportToGPM reports how a subscription stands. It is the activity Report ACTIVE, and its like for each status.
func (a *Activities) reportToGPM(ctx context.Context, try flow.Try) (flow.Result, error) {
	return a.deliver(ctx, try, delivery.GPM{Location: try.Location, Client: a.settings().GPM[gpm.Location(try.Location)]}.Destination())
}

// deliver puts an attempt, and what came of it, into Temporal's terms.
func (a *Activities) deliver(ctx context.Context, try flow.Try, to delivery.Destination) (flow.Result, error) {
	info := activity.GetInfo(ctx)
	attempt := delivery.Attempt{Try: try, To: to, Backoff: a.settings().backoff(), Local: info.IsLocalActivity}
	if !attempt.Local {
		defer keepAlive(ctx)()
		if attempt.Stopping = activity.GetWorkerStopChannel(ctx); info.Attempt > 1 {
			attempt.Again, attempt.Joins = true, false
		}
	}
	switch next, err := a.courier.Deliver(ctx, attempt); {
	case err != nil && (ctx.Err() != nil || errors.Is(err, delivery.ErrStopping)):
		return flow.Result{}, a.interrupted(ctx)
	case err != nil:
		return flow.Result{}, a.storeFailed(try.SubscriptionID, err)
	case next.Next == flow.Retry:
		return flow.Result{}, retryIn(next.Pause, next.Failure, next.Progress)
	default:
		return next, nil
	}
}

// Locations lists where reports may go, whether set or not: a reload may add one, and one that was removed may still be owed reports.
func Locations() []string {
	var names []string
	for _, location := range gpm.Locations() {
		names = append(names, string(location))
	}
	return names
}
