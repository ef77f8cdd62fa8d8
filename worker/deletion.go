package worker

import (
	"context"
	"fmt"
	"slices"
	"strings"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
)

const idsPerQuery = 50

// DeleteWorkflows has Temporal delete every run of some workflows, open or closed, and counts the runs that it found.
// Temporal deletes, and lists, with a delay: it has finished when a later call finds none.
func (c *Client) DeleteWorkflows(ctx context.Context, ids []string) (found int, err error) {
	for some := range slices.Chunk(ids, idsPerQuery) {
		runs, err := c.runsOf(ctx, some)
		if err != nil {
			return found, err
		}
		for _, run := range runs {
			call, cancel := context.WithTimeout(ctx, callTimeout)
			_, err := c.temporal.WorkflowService().DeleteWorkflowExecution(call, &workflowservice.DeleteWorkflowExecutionRequest{Namespace: c.namespace, WorkflowExecution: run})
			if cancel(); err == nil {
				found++
			} else if !isA[*serviceerror.NotFound](err) {
				return found, err
			}
		}
	}
	return found, nil
}

// runsOf names each workflow without a run too, which means its newest: that one may not be listed yet.
func (c *Client) runsOf(ctx context.Context, ids []string) (runs []*commonpb.WorkflowExecution, err error) {
	quoted := make([]string, len(ids))
	for i, id := range ids {
		runs, quoted[i] = append(runs, &commonpb.WorkflowExecution{WorkflowId: id}), "'"+id+"'" // No id has a quote.
	}
	request := &workflowservice.ListWorkflowExecutionsRequest{Namespace: c.namespace, Query: fmt.Sprintf("WorkflowId IN (%s)", strings.Join(quoted, ", "))}
	for {
		call, cancel := context.WithTimeout(ctx, callTimeout)
		page, err := c.temporal.ListWorkflow(call, request)
		if cancel(); err != nil {
			return nil, err
		}
		for _, listed := range page.GetExecutions() {
			runs = append(runs, listed.GetExecution())
		}
		if request.NextPageToken = page.GetNextPageToken(); len(request.NextPageToken) == 0 {
			return runs, nil
		}
	}
}
