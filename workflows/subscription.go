package workflows

import (
	"fmt"

	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/models"
)

// A run continues as new after this many history events, or this many steps: one workflow task can take many.
const (
	maxHistoryLength = 500
	maxStepsPerRun   = 100
)

// A Subscription is all the state of a subscription's workflow: its input, its signal and its query's answer.
type Subscription struct {
	models.Progress
	BusinessID string `json:"business_id"`
	Market     string `json:"market"`
	// Searchable means that the namespace has the search attributes. Setting one that it lacks would stall the workflow.
	Searchable bool `json:"searchable"`
}

// RunSubscription takes a subscription through its life:
//
//	ACTIVATING ─▶ ACTIVE ◀─▶ SUSPENDED, PAUSED
//	MODIFYING is passed through from any of those three, and back to it
//	CEASING ─▶ CEASED follows any of the above
//
// It provisions the operations in version order and, beside that, reports each settled status.
// The store has the last word on both, so the workflow can be started afresh at any point.
func RunSubscription(ctx workflow.Context, state Subscription) error {
	s := &subscription{Subscription: state, wakes: workflow.GetSignalChannel(ctx, WakeSignal)}
	return s.run(ctx)
}

type subscription struct {
	Subscription
	wakes   workflow.ReceiveChannel
	steps   int
	failure error
}

func (s *subscription) run(ctx workflow.Context) error {
	if err := workflow.SetQueryHandler(ctx, StateQuery, func() (Subscription, error) { return s.Subscription, nil }); err != nil {
		return err
	}
	s.drainWakes(ctx)
	workflow.Go(ctx, s.listen)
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
	return workflow.NewContinueAsNewError(ctx, SubscriptionName, s.Subscription)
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

func (s *subscription) ceasedAndReported() bool { return s.Status == models.Ceased && !s.Unfinished }

func (s *subscription) runIsOver(ctx workflow.Context) bool {
	info := workflow.GetInfo(ctx)
	historyIsLong := s.steps >= maxStepsPerRun || info.GetCurrentHistoryLength() >= maxHistoryLength || info.GetContinueAsNewSuggested()
	return s.failure != nil || s.ceasedAndReported() || historyIsLong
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
