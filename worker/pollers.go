package worker

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	taskqueuepb "go.temporal.io/api/taskqueue/v1"

	"github.com/gpmbridge/gpmbridge/internal/service/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

const databaseMarker = "@database-"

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
// It passes if Temporal does not say.
func (c *Client) CheckTaskQueue(ctx context.Context) error {
	pollers, _ := c.pollers(ctx, c.taskQueue)
	for _, poller := range pollers {
		process, database, marked := strings.Cut(poller.GetIdentity(), databaseMarker)
		if marked && c.databaseID != "" && database != c.databaseID && time.Since(poller.GetLastAccessTime().AsTime()) < flow.PollerSilence {
			return fmt.Errorf("the task queue %s is in use by another database, through the process %s: give each database a temporal.task_queue of its own, "+
				"or if that process has crashed, try again in %s", c.taskQueue, models.Excerpt(process), flow.PollerSilence)
		}
	}
	return nil
}
