package worker

import (
	"context"
	"sync"
	"time"

	"go.temporal.io/sdk/activity"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/workflows"
)

const (
	// cachedWorkflows bounds the memory that waiting workflows take. One that drops out is replayed when it wakes.
	cachedWorkflows = 512
	// stopGrace is how long tasks and calls under way may take to finish at a stop.
	stopGrace = 10 * time.Second
)

// The cache is the process's, and can be sized only before its first worker starts.
var sizeWorkflowCache = sync.OnceFunc(func() { sdkworker.SetStickyWorkflowCacheSize(cachedWorkflows) })

// Work runs workflows and activities until ctx ends, waiting out any time that Temporal is down.
func (c *Client) Work(ctx context.Context, a *activities.Activities, concurrency int) {
	sizeWorkflowCache()
	cutOff, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })
	defer a.Stop(cutOff)

	for ctx.Err() == nil {
		// The relay tells of an outage, so this waits in silence.
		if c.Ping(ctx) == nil {
			if err := c.workUntilFailure(ctx, a, concurrency); err != nil {
				c.log.Warn("The worker stopped, and will be started again", "error", err)
			}
		}
		pause(ctx, time.Second)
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

func (c *Client) newWorkers(a *activities.Activities, concurrency int, fail func(error)) []sdkworker.Worker {
	options := sdkworker.Options{
		// The SDK wants two workflow slots: one for each kind of poller.
		MaxConcurrentWorkflowTaskExecutionSize: max(concurrency, 2),
		MaxConcurrentActivityExecutionSize:     concurrency,
		MaxConcurrentWorkflowTaskPollers:       8,
		WorkerStopTimeout:                      stopGrace,
		OnFatalError:                           fail,
	}
	main := sdkworker.New(c.temporal, c.taskQueue, options)
	main.RegisterWorkflowWithOptions(workflows.RunSubscription, workflow.RegisterOptions{Name: workflows.SubscriptionName})
	main.RegisterWorkflowWithOptions(workflows.RunReconciliation, workflow.RegisterOptions{Name: workflows.ReconciliationName})
	workers := []sdkworker.Worker{main}

	options.DisableWorkflowWorker = true
	workers = append(workers, sdkworker.New(c.temporal, workflows.BackendQueue(c.taskQueue), options))
	for _, location := range activities.Locations() {
		workers = append(workers, sdkworker.New(c.temporal, workflows.ReportQueue(c.taskQueue, location), options))
	}

	for _, w := range workers {
		for name, function := range map[string]any{
			activities.ProvisionName: a.Provision, activities.ReportName: a.Report, activities.LoadName: a.Load,
			activities.CompaniesName: a.Companies, activities.CompareName: a.Compare,
		} {
			w.RegisterActivityWithOptions(function, activity.RegisterOptions{Name: name})
		}
	}
	return workers
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
