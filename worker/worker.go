package worker

import (
	"context"
	"sync"
	"time"

	sdkworker "go.temporal.io/sdk/worker"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/workflows"
)

// stopGrace is how long tasks and calls under way may take to finish at a stop.
const stopGrace = 10 * time.Second

// The cache is the process's, and can be sized only before its first worker starts.
var sizeWorkflowCache = sync.OnceFunc(func() { sdkworker.SetStickyWorkflowCacheSize(flow.CachedWorkflows) })

// Work runs workflows and activities until ctx ends, waiting out any time that Temporal is down.
func (c *Client) Work(ctx context.Context, a *activities.Activities, concurrency int) {
	sizeWorkflowCache()
	cutOff, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })
	defer a.Stop(cutOff)

	for ctx.Err() == nil {
		// The relay tells of an outage, so this waits in silence.
		if c.Ping(ctx) == nil && c.aloneOnQueue(ctx) {
			if err := c.workUntilFailure(ctx, a, concurrency); err != nil {
				c.log.Warn("The worker stopped, and will be started again", "error", err)
			}
		}
		clock.Sleep(ctx, time.Second)
	}
}

func (c *Client) workUntilFailure(ctx context.Context, a *activities.Activities, concurrency int) error {
	running, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var stopped sync.WaitGroup
	for _, w := range c.newWorkers(a, concurrency, fail) {
		if err := w.Start(); err != nil {
			fail(err)
			break
		}
		stopped.Go(func() {
			<-running.Done()
			w.Stop()
		})
	}
	stopped.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(running)
}

// aloneOnQueue keeps a worker from taking another database's tasks, where Temporal was down when the service started.
func (c *Client) aloneOnQueue(ctx context.Context) bool {
	err := c.CheckTaskQueue(ctx)
	if err != nil {
		c.log.Error("The worker does not start, and orders wait in the store", "error", err)
		clock.Sleep(ctx, 10*time.Second)
	}
	return err == nil
}

// newWorkers has more slots than calls may be under way: the limiters bound those, and choose among the attempts that wait.
func (c *Client) newWorkers(a *activities.Activities, concurrency int, fail func(error)) []sdkworker.Worker {
	options := sdkworker.Options{
		// A workflow task lasts as long as the first attempts that it makes.
		MaxConcurrentWorkflowTaskExecutionSize:  c.backends * (4*concurrency + 128),
		MaxConcurrentLocalActivityExecutionSize: c.backends * (8*concurrency + 256),
		MaxConcurrentActivityExecutionSize:      c.backends * flow.Slots(concurrency),
		// A fixed number of pollers may all go to the sticky queue, and leave new orders waiting.
		WorkflowTaskPollerBehavior: sdkworker.NewPollerBehaviorAutoscaling(sdkworker.PollerBehaviorAutoscalingOptions{
			InitialNumberOfPollers: 4, MinimumNumberOfPollers: 4, MaximumNumberOfPollers: 16,
		}),
		MaxHeartbeatThrottleInterval: flow.VendorHeartbeatTimeout,
		WorkerStopTimeout:            stopGrace,
		OnFatalError:                 fail,
	}
	main := sdkworker.New(c.temporal, c.taskQueue, options)
	workflows.Register(main, c.presentation)
	workers := []sdkworker.Worker{main}

	options.DisableWorkflowWorker = true
	workers = append(workers, sdkworker.New(c.temporal, workflows.BackendQueue(c.taskQueue), options), sdkworker.New(c.temporal, flow.WaitingQueue(c.taskQueue), options))
	for _, location := range activities.Locations() {
		workers = append(workers, sdkworker.New(c.temporal, workflows.ReportQueue(c.taskQueue, location), options))
	}
	options.MaxConcurrentActivityExecutionSize = c.backends * flow.AheadSlots
	workers = append(workers, sdkworker.New(c.temporal, flow.AheadQueue(c.taskQueue), options))
	for _, w := range workers {
		a.Register(w)
	}
	return append(workers, c.newLivenessWorker(fail))
}
