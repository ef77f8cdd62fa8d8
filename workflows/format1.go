package workflows

import (
	"fmt"

	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// RunSubscription is the workflow of format 1, whose type is [SubscriptionName]. It is kept so that the runs which
// the first release began replay. Each continues as today's workflow at the first signal from today's relay.
func RunSubscription(ctx workflow.Context, state Subscription) error {
	s := &subscription{Subscription: state, wakes: workflow.GetSignalChannel(ctx, WakeSignal)}
	return s.run(ctx)
}

type subscription struct {
	Subscription
	wakes    workflow.ReceiveChannel
	steps    int
	failure  error
	replaced bool
}

func (s *subscription) run(ctx workflow.Context) error {
	if err := workflow.SetQueryHandler(ctx, StateQuery, func() (Subscription, error) { return s.Subscription, nil }); err != nil {
		return err
	}
	s.drainWakes(ctx)
	workflow.Go(ctx, s.listen)
	workflow.Go(ctx, s.awaitReplacement)
	s.confirmIdle(ctx)

	// Side by side, because a GPM that is down must not hold up provisioning.
	lanes := workflow.NewWaitGroup(ctx)
	lanes.Go(ctx, func(ctx workflow.Context) { s.follow(ctx, s.provisioning) })
	lanes.Go(ctx, func(ctx workflow.Context) { s.follow(ctx, s.reporting) })
	lanes.Wait(ctx)

	s.drainWakes(ctx)
	if s.failure != nil || s.ceasedAndReported() {
		return s.failure
	}
	if s.replaced {
		return workflow.NewContinueAsNewError(ctx, flow.Lifecycle, s.Subscription)
	}
	return workflow.NewContinueAsNewError(ctx, SubscriptionName, s.Subscription)
}

// awaitReplacement ends the run at one of today's signals. If a worker of the first release got it and did nothing, the sweep replaces the run.
func (s *subscription) awaitReplacement(ctx workflow.Context) {
	inbox := workflow.NewSelector(ctx)
	for _, name := range flow.Signals() {
		inbox.AddReceive(workflow.GetSignalChannel(ctx, name), func(signals workflow.ReceiveChannel, _ bool) {
			var signal Subscription
			if signals.ReceiveAsync(&signal) && workflow.GetVersion(ctx, "lifecycle", workflow.DefaultVersion, 1) == 1 {
				s.hear(ctx, signal)
				s.replaced = true
			}
		})
	}
	for {
		inbox.Select(ctx)
	}
}

// provisioning is the task of carrying out the oldest open operation, unless that waits for somebody.
func (s *subscription) provisioning(taskQueue string) task {
	if s.Step == (models.Step{}) {
		return task{}
	}
	return task{
		activity: activities.ProvisionName, step: s.Step, queue: BackendQueue(taskQueue),
		summary: fmt.Sprintf("Have the backend %s (version %d)", s.Step.Kind, s.Step.Version),
	}
}

// reporting is the task of telling GPM the settled status, if it is owed that.
func (s *subscription) reporting(taskQueue string) task {
	if s.Report == 0 {
		return task{}
	}
	return task{
		activity: activities.ReportName, report: s.Report, queue: ReportQueue(taskQueue, s.Location),
		summary: fmt.Sprintf("Report %s to GPM %s", s.Status, s.Location),
	}
}

func (s *subscription) runIsOver(ctx workflow.Context) bool {
	return s.failure != nil || s.replaced || s.ceasedAndReported() || historyIsLong(ctx, s.steps)
}

func (s *subscription) listen(ctx workflow.Context) {
	for {
		var wake Subscription
		s.wakes.Receive(ctx, &wake)
		s.hear(ctx, wake)
	}
}

func (s *subscription) drainWakes(ctx workflow.Context) {
	for {
		var wake Subscription
		if !s.wakes.ReceiveAsync(&wake) {
			s.show(ctx)
			return
		}
		s.hear(ctx, wake)
	}
}

// hear takes the newer view, since signals may repeat or pass one another.
func (s *subscription) hear(ctx workflow.Context, wake Subscription) {
	if wake.SubscriptionID == s.SubscriptionID && wake.Revision >= s.Revision {
		s.Subscription = wake
		s.show(ctx)
	}
}

func (s *subscription) show(ctx workflow.Context) {
	workflow.SetCurrentDetails(ctx, fmt.Sprintf("**%s** at version %d: %s.", s.Status, s.Version, meaningOf(s.Status)))
	if updates := s.attributesLackingIn(workflow.GetTypedSearchAttributes(ctx)); len(updates) > 0 {
		upsert(ctx, updates)
	}
}
