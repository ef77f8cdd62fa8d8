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

// work is one thing to get done, in as many attempts as it takes. The zero work is nothing to do.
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

// An assignment is work under way. It is dropped as soon as the store wants other work.
type assignment struct {
	*lifecycle
	work
	current func() work
	try     flow.Try
}

// carryOut works until the work is done or dropped, or until the store should be asked again.
func (s *lifecycle) carryOut(ctx workflow.Context, current func() work) {
	a := assignment{lifecycle: s, work: current(), current: current}
	if !a.due() {
		return
	}
	s.steps++
	a.try = flow.Try{SubscriptionID: s.SubscriptionID, Step: a.step, Report: a.report, Location: s.Location, OfferID: s.OfferID, Urgent: s.Urgent()}
	a.try.Failed = a.report == 0 && s.CallSetback.Failure != "" || a.report != 0 && s.ReportSetback.Failure != ""
	// Neither a timer nor an activity in its back-off wakes for a signal, so they are cancelled when the work is dropped.
	ctx, cancel := workflow.WithCancel(ctx)
	defer cancel()

	// Most work succeeds at once, and a local activity spares it two trips through the server.
	result, err := a.resultOf(ctx, s.Revision, workflow.ExecuteLocalActivity(once(ctx, a.summary), a.activity, a.try))
	if result.Next == flow.Queue || result.Next == flow.Join {
		a.try.Joins = result.Next == flow.Join
		result, err = a.tryDurably(ctx)
	}
	if err != nil {
		delay, _ := readFailure(err)
		a.pause(ctx, delay, "Pause before trying again")
		a.try.Again, a.try.Joins = true, false
		result, err = a.tryDurably(ctx)
		a.failIf(err)
	}
	switch result.Next {
	case flow.Wait:
		a.pause(ctx, result.Pause, "Wait until the other end is ready")
	case flow.AwaitVendor:
		a.awaitVendor(ctx, result.OperationID)
	}
}

// tryDurably runs the work as an ordinary activity. That is tried once while the work has not failed,
// and after that until it succeeds, showing its last failure in the UI.
func (a assignment) tryDurably(ctx workflow.Context) (flow.Result, error) {
	if a.dropped(ctx) {
		return flow.Result{}, nil
	}
	options := untilDone(ctx, a.queue(), a.summary)
	if !a.try.Again {
		options = workflow.WithRetryPolicy(options, temporal.RetryPolicy{MaximumAttempts: 1})
	}
	known := a.Revision
	if tries := workflow.ExecuteActivity(options, a.activity, a.try); a.awaitReady(ctx, tries) {
		return a.resultOf(ctx, known, tries)
	}
	return flow.Result{}, nil
}

// queue keeps urgent work from waiting behind a backlog, and healthy work from waiting behind retries.
func (a assignment) queue() string {
	switch {
	case a.report != 0:
		return ReportQueue(a.taskQueue, a.Location)
	case a.try.Urgent, a.try.Joins:
		return flow.AheadQueue(a.taskQueue)
	case a.try.Again, a.try.Failed:
		return BackendQueue(a.taskQueue)
	}
	return flow.WaitingQueue(a.taskQueue)
}

func (a assignment) awaitVendor(ctx workflow.Context, operationID string) {
	if a.dropped(ctx) {
		return
	}
	a.showVendor(operationID, true)
	defer a.showVendor(operationID, false)
	options := untilDone(ctx, flow.AheadQueue(a.taskQueue), flow.VendorWorkflowID(operationID))
	options = workflow.WithHeartbeatTimeout(options, flow.VendorHeartbeatTimeout)
	if closed := workflow.ExecuteActivity(options, flow.AwaitVendorActivity, operationID); a.awaitReady(ctx, closed) {
		a.failIf(closed.Get(ctx, nil))
	}
}

func (a assignment) pause(ctx workflow.Context, length time.Duration, summary string) {
	if !a.dropped(ctx) {
		a.awaitReady(ctx, workflow.NewTimerWithOptions(ctx, length, workflow.TimerOptions{Summary: summary}))
	}
}

func (a assignment) dropped(ctx workflow.Context) bool {
	return a.runIsOver(ctx) || a.current() != a.work
}

// awaitReady is false if the work was dropped first.
func (a assignment) awaitReady(ctx workflow.Context, future workflow.Future) bool {
	a.await(ctx, func() bool { return future.IsReady() || a.dropped(ctx) })
	return future.IsReady()
}

func (a assignment) resultOf(ctx workflow.Context, known int64, try workflow.Future) (result flow.Result, err error) {
	if err = try.Get(ctx, &result); err != nil {
		_, result.Progress = readFailure(err)
	}
	a.learn(known, result.Progress)
	return result, err
}

// readFailure gives the pause that a failed first attempt asked for, and how things stand after it if it says.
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
