package worker

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"strings"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	taskqueuepb "go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	databaseMarker   = "@database-"
	livenessWorkflow = "RollCall"
	livenessTime     = 2 * time.Second
)

// identity is the SDK's usual one, with the database that the process works from.
func identity(databaseID string) string {
	if databaseID == "" {
		return ""
	}
	host, _ := os.Hostname() // It is only for people to read.
	return fmt.Sprintf("%d@%s%s%s", os.Getpid(), host, databaseMarker, databaseID)
}

func (c *Client) pollers(ctx context.Context, queue string) ([]*taskqueuepb.PollerInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	described, err := c.temporal.DescribeTaskQueue(ctx, queue, enumspb.TASK_QUEUE_TYPE_WORKFLOW)
	return described.GetPollers(), err
}

// Workers counts the processes that have polled for workflow tasks in the last few minutes, and says when one last did.
func (c *Client) Workers(ctx context.Context) (count int, lastSeen time.Time, err error) {
	return c.workersOn(ctx, c.taskQueue)
}

func (c *Client) workersOn(ctx context.Context, queue string) (count int, lastSeen time.Time, err error) {
	pollers, err := c.pollers(ctx, queue)
	for _, poller := range pollers {
		if seen := poller.GetLastAccessTime().AsTime(); seen.After(lastSeen) {
			lastSeen = seen
		}
	}
	return len(pollers), lastSeen, err
}

// CheckTaskQueue fails if a worker of another database polls the task queue: each would be handed the other's tasks.
// It passes if Temporal does not say at once, so that a service can start while that is down.
func (c *Client) CheckTaskQueue(ctx context.Context) error {
	listing, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	pollers, _ := c.pollers(listing, c.taskQueue)
	called := map[string]bool{c.databaseID: true}
	for _, poller := range pollers {
		process, database, marked := strings.Cut(poller.GetIdentity(), databaseMarker)
		if !marked || c.databaseID == "" || called[database] || time.Since(poller.GetLastAccessTime().AsTime()) > flow.PollerSilence {
			continue
		}
		if called[database] = true; c.isAlive(ctx, database) {
			return fmt.Errorf("the task queue %s is in use by another database, through the process %s: give each database a temporal.task_queue of its own",
				c.taskQueue, models.Excerpt(process))
		}
	}
	return nil
}

// isAlive tells a worker from one that has stopped, which Temporal goes on listing.
func (c *Client) isAlive(ctx context.Context, databaseID string) bool {
	ctx, cancel := context.WithTimeout(ctx, livenessTime)
	defer cancel()
	run, err := c.temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: "roll-call/" + rand.Text(), TaskQueue: c.livenessQueue(databaseID), WorkflowExecutionTimeout: livenessTime,
	}, livenessWorkflow)
	return err == nil && run.Get(ctx, nil) == nil
}

func (c *Client) livenessQueue(databaseID string) string {
	return c.taskQueue + "-database-" + databaseID
}

func (c *Client) newLivenessWorker(fail func(error)) sdkworker.Worker {
	w := sdkworker.New(c.temporal, c.livenessQueue(c.databaseID), sdkworker.Options{LocalActivityWorkerOnly: true, OnFatalError: fail})
	w.RegisterWorkflowWithOptions(func(workflow.Context) error { return nil }, workflow.RegisterOptions{Name: livenessWorkflow})
	return w
}
