package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/models"
)

// A task is one thing to get done, in as many tries as it takes. The zero task is nothing to do.
type task struct {
	activity, queue, summary string
	step                     models.Step
	report                   int64
}

func (t task) arguments(s *subscription) []any {
	if t.activity == activities.ReportName {
		return []any{s.SubscriptionID, s.Location, t.report}
	}
	return []any{s.SubscriptionID, t.step}
}

// follow does whichever task next gives, one at a time, until the run is over.
func (s *subscription) follow(ctx workflow.Context, next func(taskQueue string) task) {
	taskQueue := workflow.GetInfo(ctx).TaskQueueName
	for {
		s.await(ctx, func() bool { return s.runIsOver(ctx) || next(taskQueue) != task{} })
		if s.runIsOver(ctx) {
			return
		}
		t := next(taskQueue)
		s.pursue(ctx, t, func() bool { return s.runIsOver(ctx) || next(taskQueue) != t })
		s.steps++
	}
}

// pursue works at a task until it is done, or dropped because something newer has overtaken it.
func (s *subscription) pursue(ctx workflow.Context, t task, dropped func() bool) {
	// Most tasks succeed at once, and a local activity spares them two trips through the server.
	err := s.learn(ctx, s.Revision, workflow.ExecuteLocalActivity(once(ctx, t.summary), t.activity, t.arguments(s)...))
	if err == nil || dropped() {
		return
	}

	// The rest is durable, and shows its last failure in the UI. Neither a timer nor an
	// activity in its back-off wakes for a signal, so they are cancelled when the task is dropped.
	cancellable, cancel := workflow.WithCancel(ctx)
	defer cancel()
	delay, _ := readFailure(err)
	pause := workflow.NewTimerWithOptions(cancellable, delay, workflow.TimerOptions{Summary: "Pause before trying again"})
	if s.await(ctx, func() bool { return pause.IsReady() || dropped() }); dropped() {
		return
	}
	known := s.Revision
	retries := workflow.ExecuteActivity(untilDone(cancellable, t.queue, t.summary), t.activity, t.arguments(s)...)
	if s.await(ctx, func() bool { return retries.IsReady() || dropped() }); retries.IsReady() {
		s.failIf(s.learn(ctx, known, retries))
	}
}

// confirmIdle asks the store before a new run settles down to wait: the wake that began it may have been out of date.
func (s *subscription) confirmIdle(ctx workflow.Context) {
	if s.Step == (models.Step{}) && s.Report == 0 && !s.ceasedAndReported() {
		options := untilDone(ctx, "", "Read the subscription from the store")
		s.failIf(s.learn(ctx, s.Revision, workflow.ExecuteActivity(options, activities.LoadName, s.SubscriptionID)))
	}
}

// learn takes the progress that an activity returns, unless a newer wake came while it ran. known is the revision
// when it began. If no wake came, even older progress is taken: the database has been restored from a backup.
func (s *subscription) learn(ctx workflow.Context, known int64, result workflow.Future) error {
	var progress models.Progress
	if err := result.Get(ctx, &progress); err != nil {
		return err
	}
	if progress.Revision >= s.Revision || s.Revision == known {
		s.Progress = progress
		s.show(ctx)
	}
	return nil
}

// await also returns when the workflow is cancelled, and the run is then over.
func (s *subscription) await(ctx workflow.Context, condition func() bool) {
	s.failIf(workflow.Await(ctx, condition))
}

// failIf ends the workflow. If the store has work for it, the sweep starts it again.
func (s *subscription) failIf(err error) {
	if s.failure == nil {
		s.failure = err
	}
}
