package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// A run continues as new after this many history events, or this many steps: one workflow task can take many.
const (
	maxHistoryLength = 500
	maxStepsPerRun   = 100
)

// A registry is a worker, or a replayer of histories.
type registry interface {
	RegisterWorkflowWithOptions(function any, options workflow.RegisterOptions)
}

// Register gives a worker every workflow, under its name. What settings returns is never recorded, so it may change at any time.
func Register(w registry, settings func() flow.Settings) {
	run := func(ctx workflow.Context, state Subscription) (flow.Ending, error) {
		return runLifecycle(ctx, state, settings)
	}
	w.RegisterWorkflowWithOptions(run, workflow.RegisterOptions{Name: flow.Lifecycle})
	w.RegisterWorkflowWithOptions(RunReconciliation, workflow.RegisterOptions{Name: ReconciliationName})
	w.RegisterWorkflowWithOptions(RunSubscription, workflow.RegisterOptions{Name: SubscriptionName})
}

// A lifecycle is one run of a subscription's workflow.
type lifecycle struct {
	Subscription
	settings  func() flow.Settings
	taskQueue string
	display   display
	inbox     workflow.Selector
	others    workflow.WaitGroup
	steps     int
	over      bool
	// failure ends the workflow. If the store has work for it, the sweep starts it again.
	failure error
}

func runLifecycle(ctx workflow.Context, state Subscription, settings func() flow.Settings) (flow.Ending, error) {
	s := &lifecycle{Subscription: state, settings: settings, taskQueue: workflow.GetInfo(ctx).TaskQueueName, others: workflow.NewWaitGroup(ctx)}
	s.display = display{root: ctx, searchable: state.SearchAttributes()}
	if err := s.answerOperators(ctx); err != nil {
		return flow.Ending{}, err
	}
	s.listen(ctx)
	s.confirmIdle(ctx)
	return s.live(ctx)
}

func (s *lifecycle) beside(ctx workflow.Context, work func(workflow.Context)) { s.others.Go(ctx, work) }

// listen takes the signals that the relay sends, from now until the run ends.
func (s *lifecycle) listen(ctx workflow.Context) {
	s.inbox = workflow.NewSelector(ctx)
	// A relay of the first release, in a rolling upgrade, sends WakeSignal.
	for _, name := range append(flow.Signals(), WakeSignal) {
		s.inbox.AddReceive(workflow.GetSignalChannel(ctx, name), func(signals workflow.ReceiveChannel, _ bool) {
			var signal Subscription
			// Signals may repeat or pass one another, and an operator may send an empty one.
			if signals.ReceiveAsync(&signal) && signal.SubscriptionID == s.SubscriptionID && signal.Revision >= s.Revision {
				s.Subscription = signal
				s.show()
			}
		})
	}
	s.show()
	s.drainInbox(ctx)
	workflow.Go(ctx, func(ctx workflow.Context) {
		for {
			s.inbox.Select(ctx)
		}
	})
}

func (s *lifecycle) drainInbox(ctx workflow.Context) {
	for s.inbox.HasPending() {
		s.inbox.Select(ctx)
	}
}

// confirmIdle asks the store before a new run settles down to wait: the signal that began it may have been out of date.
func (s *lifecycle) confirmIdle(ctx workflow.Context) {
	if s.provisioning().due() || s.reporting().due() || s.ceasedAndReported() {
		return
	}
	var progress models.Progress
	known := s.Revision
	s.failIf(workflow.ExecuteActivity(untilDone(ctx, "", "Read the subscription from the store"), activities.LoadName, s.SubscriptionID).Get(ctx, &progress))
	s.learn(known, progress)
}

// learn takes the progress that an activity returns, unless a newer signal came while it ran. known is the revision
// when it began. If none came, even older progress is taken: the database has been restored from a backup.
func (s *lifecycle) learn(known int64, progress models.Progress) {
	if progress.SubscriptionID != "" && (progress.Revision >= s.Revision || s.Revision == known) {
		s.Progress = progress
		s.show()
	}
}

// await waits for a condition, and is false if the run is over instead.
func (s *lifecycle) await(ctx workflow.Context, condition func() bool) bool {
	s.failIf(workflow.Await(ctx, func() bool { return s.runIsOver(ctx) || condition() }))
	return !s.runIsOver(ctx)
}

func (s *lifecycle) failIf(err error) {
	if s.failure == nil {
		s.failure = err
	}
}

func (s Subscription) ceasedAndReported() bool { return s.Status == models.Ceased && !s.Unfinished }

func (s *lifecycle) runIsOver(ctx workflow.Context) bool {
	// Once over, it stays so whatever signal comes, or one side might end and the other go on.
	s.over = s.over || s.failure != nil || s.ceasedAndReported() || historyIsLong(ctx, s.steps)
	return s.over
}

func historyIsLong(ctx workflow.Context, steps int) bool {
	info := workflow.GetInfo(ctx)
	return steps >= maxStepsPerRun || info.GetCurrentHistoryLength() >= maxHistoryLength || info.GetContinueAsNewSuggested()
}

// end closes the run: for good if the subscription has ceased and GPM knows, and otherwise to continue as new.
func (s *lifecycle) end(ctx workflow.Context) (ending flow.Ending, err error) {
	s.others.Wait(ctx)
	if s.failure == nil && s.ceasedAndReported() {
		ending = flow.Ending{Status: models.Ceased}
		// Without the store, the result says less.
		_ = workflow.ExecuteLocalActivity(once(ctx, ""), flow.ConcludeActivity, s.SubscriptionID).Get(ctx, &ending)
	}
	s.failIf(workflow.Await(ctx, func() bool { return workflow.AllHandlersFinished(ctx) }))
	s.drainInbox(ctx)
	s.display.close()
	if s.failure != nil || s.ceasedAndReported() {
		return ending, s.failure
	}
	return ending, workflow.NewContinueAsNewError(ctx, flow.Lifecycle, s.Subscription)
}
