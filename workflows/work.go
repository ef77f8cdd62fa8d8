package workflows

import (
	"errors"
	"fmt"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// work is one thing to get done, in as many tries as it takes. The zero work is nothing to do.
type work struct {
	activity, summary string
	step              models.Step
	report            int64
}

func (w work) due() bool { return w != work{} }

func (s *lifecycle) provisioning() work {
	if s.Step == (models.Step{}) || s.CallSetback.Held {
		return work{}
	}
	return work{
		activity: flow.ProvisionActivity(s.Step.Kind), step: s.Step,
		summary: fmt.Sprintf("Have the backend %s (version %d)", s.Step.Kind, s.Step.Version),
	}
}

func (s *lifecycle) reporting() work {
	if s.Report == 0 || s.ReportSetback.Held {
		return work{}
	}
	return work{
		activity: flow.ReportActivity(s.Status), report: s.Report,
		summary: fmt.Sprintf("Report %s to GPM %s", s.Status, s.Location),
	}
}

// A pursuit is work under way. It is dropped as soon as the store wants other work.
type pursuit struct {
	*lifecycle
	work
	current func() work
	try     flow.Try
}

// pursue works until the work is done or dropped, or until the store should be asked again.
func (s *lifecycle) pursue(ctx workflow.Context, current func() work) {
	p := pursuit{lifecycle: s, work: current(), current: current}
	if !p.due() {
		return
	}
	s.steps++
	p.try = flow.Try{SubscriptionID: s.SubscriptionID, Step: p.step, Report: p.report, Location: s.Location, Urgent: flow.Urgent(s.Progress)}
	// Neither a timer nor an activity in its back-off wakes for a signal, so they are cancelled when the work is dropped.
	ctx, cancel := workflow.WithCancel(ctx)
	defer cancel()

	// Most work succeeds at once, and a local activity spares it two trips through the server.
	result, err := p.resultOf(ctx, s.Revision, workflow.ExecuteLocalActivity(once(ctx, p.summary), p.activity, p.try))
	if result.Next == flow.Queue || result.Next == flow.Join {
		p.try.Joins = result.Next == flow.Join
		result, err = p.tryDurably(ctx)
	}
	if err != nil {
		delay, _ := readFailure(err)
		p.pause(ctx, delay, "Pause before trying again")
		p.try.Again, p.try.Joins = true, false
		result, err = p.tryDurably(ctx)
		p.failIf(err)
	}
	switch result.Next {
	case flow.Wait:
		p.pause(ctx, result.Pause, "Wait until the other end is ready")
	case flow.AwaitVendor:
		p.awaitVendor(ctx, result.OperationID)
	}
}

// tryDurably runs the work as an ordinary activity. That is tried once while the work has not failed,
// and after that until it succeeds, showing its last failure in the UI.
func (p pursuit) tryDurably(ctx workflow.Context) (flow.Result, error) {
	if p.dropped(ctx) {
		return flow.Result{}, nil
	}
	options := untilDone(ctx, p.queue(), p.summary)
	if !p.try.Again {
		options = workflow.WithRetryPolicy(options, temporal.RetryPolicy{MaximumAttempts: 1})
	}
	known := p.Revision
	if tries := workflow.ExecuteActivity(options, p.activity, p.try); p.awaitReady(ctx, tries) {
		return p.resultOf(ctx, known, tries)
	}
	return flow.Result{}, nil
}

// queue keeps urgent work from waiting behind a backlog, and healthy work from waiting behind retries.
func (p pursuit) queue() string {
	switch {
	case p.report != 0:
		return ReportQueue(p.taskQueue, p.Location)
	case p.try.Urgent, p.try.Joins:
		return flow.AheadQueue(p.taskQueue)
	case p.try.Again:
		return BackendQueue(p.taskQueue)
	}
	return flow.WaitingQueue(p.taskQueue)
}

func (p pursuit) awaitVendor(ctx workflow.Context, operationID string) {
	if p.dropped(ctx) {
		return
	}
	p.showVendor(operationID, true)
	defer p.showVendor(operationID, false)
	options := untilDone(ctx, flow.AheadQueue(p.taskQueue), flow.VendorWorkflowID(operationID))
	if closed := workflow.ExecuteActivity(options, flow.AwaitVendorActivity, operationID); p.awaitReady(ctx, closed) {
		p.failIf(closed.Get(ctx, nil))
	}
}

func (p pursuit) pause(ctx workflow.Context, length time.Duration, summary string) {
	if !p.dropped(ctx) {
		p.awaitReady(ctx, workflow.NewTimerWithOptions(ctx, length, workflow.TimerOptions{Summary: summary}))
	}
}

func (p pursuit) dropped(ctx workflow.Context) bool { return p.runIsOver(ctx) || p.current() != p.work }

// awaitReady is false if the work was dropped first.
func (p pursuit) awaitReady(ctx workflow.Context, future workflow.Future) bool {
	p.await(ctx, func() bool { return future.IsReady() || p.dropped(ctx) })
	return future.IsReady()
}

func (p pursuit) resultOf(ctx workflow.Context, known int64, try workflow.Future) (result flow.Result, err error) {
	if err = try.Get(ctx, &result); err != nil {
		_, result.Progress = readFailure(err)
	}
	p.learn(known, result.Progress)
	return result, err
}

// readFailure gives the pause that a failed first try asked for, and how things stand after it if it says.
func readFailure(err error) (delay time.Duration, progress models.Progress) {
	delay = time.Second
	if failure, ok := errors.AsType[*temporal.ApplicationError](err); ok && failure.Details(&delay) == nil {
		_ = failure.Details(&delay, &progress) // It may hold the delay alone.
	}
	return delay, progress
}

func once(ctx workflow.Context, summary string) workflow.Context {
	return workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{
		Summary: summary, StartToCloseTimeout: 6 * time.Second, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1},
	})
}

// untilDone retries without end. The activity names each delay, from settings that a reload
// may change; the policy here is for a worker that dies, which the heartbeat soon shows.
func untilDone(ctx workflow.Context, queue, summary string) workflow.Context {
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		Summary: summary, TaskQueue: queue, StartToCloseTimeout: 30 * 24 * time.Hour, HeartbeatTimeout: 10 * time.Second,
		RetryPolicy: &temporal.RetryPolicy{InitialInterval: time.Second, BackoffCoefficient: 1},
	})
}
