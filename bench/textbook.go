package main

import (
	"context"
	"log/slog"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/workflows"
)

// startTextbook has gpmbridge's slots, pollers and search attributes, which gpmbridge has registered by the time it runs.
// Its activities are dispatched eagerly, as the SDK does by default.
func (b *baseline) startTextbook() (intake, error) {
	temporalClient, err := client.Dial(client.Options{
		HostPort: b.settings.Temporal.Address, Logger: slog.New(slog.DiscardHandler),
		ConnectionOptions: client.ConnectionOptions{GrpcCompression: &client.GrpcCompressionNone{}},
	})
	if err != nil {
		return nil, err
	}
	queue, slots := b.settings.Temporal.TaskQueue, b.settings.Worker.Concurrency
	pollers := worker.NewPollerBehaviorAutoscaling(worker.PollerBehaviorAutoscalingOptions{InitialNumberOfPollers: 4, MinimumNumberOfPollers: 4, MaximumNumberOfPollers: 16})
	w := worker.New(temporalClient, queue, worker.Options{
		MaxConcurrentWorkflowTaskExecutionSize: 4*slots + 128, MaxConcurrentActivityExecutionSize: 2*slots + 16,
		WorkflowTaskPollerBehavior: pollers, ActivityTaskPollerBehavior: pollers,
	})
	w.RegisterWorkflow(textbookSubscription)
	for name, step := range map[string]func(context.Context, backend.Subscription) error{
		"Insert":    func(ctx context.Context, s backend.Subscription) error { return insert(ctx, b.pool, s) },
		"Provision": b.provision,
		"Activate":  func(ctx context.Context, s backend.Subscription) error { return activate(ctx, b.pool, s.ID) },
		"Report":    func(ctx context.Context, s backend.Subscription) error { return b.report(ctx, s.ID) },
	} {
		w.RegisterActivityWithOptions(step, activity.RegisterOptions{Name: name})
	}

	return func(ctx context.Context, s backend.Subscription) error {
		searchable := workflows.Subscription{
			Progress: models.Progress{Status: models.Activating, OfferID: s.OfferID}, BusinessID: s.BusinessID, Market: s.Market, Searchable: true,
		}
		start := temporalClient.NewWithStartWorkflowOperation(client.StartWorkflowOptions{
			ID: "textbook/" + s.ID, TaskQueue: queue, TypedSearchAttributes: searchable.SearchAttributes(),
			WorkflowIDConflictPolicy: enumspb.WORKFLOW_ID_CONFLICT_POLICY_USE_EXISTING,
		}, textbookSubscription)
		update, err := temporalClient.UpdateWithStartWorkflow(ctx, client.UpdateWithStartWorkflowOptions{
			StartWorkflowOperation: start,
			UpdateOptions:          client.UpdateWorkflowOptions{UpdateName: "start", Args: []any{s}, WaitForStage: client.WorkflowUpdateStageCompleted},
		})
		if err != nil {
			return err
		}
		return update.Get(ctx, nil)
	}, w.Start()
}

// textbookSubscription answers once the order is in the database, as gpmbridge does, and then lives on.
func textbookSubscription(ctx workflow.Context) error {
	step := func(ctx workflow.Context, name string, s backend.Subscription) error {
		return workflow.ExecuteActivity(workflow.WithStartToCloseTimeout(ctx, time.Minute), name, s).Get(ctx, nil)
	}
	orders := workflow.NewBufferedChannel(ctx, 1)
	err := workflow.SetUpdateHandler(ctx, "start", func(ctx workflow.Context, s backend.Subscription) error {
		if err := step(ctx, "Insert", s); err != nil {
			return err
		}
		orders.Send(ctx, s)
		return nil
	})
	for err == nil {
		var s backend.Subscription
		orders.Receive(ctx, &s)
		if err = step(ctx, "Provision", s); err != nil {
			break
		}
		if err = step(ctx, "Activate", s); err != nil {
			break
		}
		if err = workflow.UpsertTypedSearchAttributes(ctx, temporal.NewSearchAttributeKeyKeyword("SubscriptionStatus").ValueSet("ACTIVE")); err != nil {
			break
		}
		err = step(ctx, "Report", s)
	}
	return err
}
