package worker

import (
	"context"
	"errors"
	"fmt"
	"strings"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/gpmbridge/gpmbridge/workflows"
)

// ErrCannotRegister means that search attributes must be added by the cluster's own tools, as on Temporal Cloud.
var ErrCannotRegister = errors.New("this Temporal does not let a client register search attributes")

// Ping reports whether Temporal answers and has the namespace.
func (c *Client) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := c.temporal.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: c.namespace})
	return err
}

// SearchAttributes gives the type of each search attribute that the workflows set, by name.
func SearchAttributes() map[string]enumspb.IndexedValueType {
	types := map[string]enumspb.IndexedValueType{}
	for key := range (workflows.Subscription{Searchable: true}).SearchAttributes().GetUntypedValues() {
		types[key.GetName()] = key.GetValueType()
	}
	return types
}

// HasSearchAttributes finds out by a query, since Temporal Cloud does not let a client list them.
func (c *Client) HasSearchAttributes(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var conditions []string
	for name, valueType := range SearchAttributes() {
		if valueType == enumspb.INDEXED_VALUE_TYPE_BOOL {
			conditions = append(conditions, name+" = true")
		} else {
			conditions = append(conditions, name+" = 'none'")
		}
	}
	_, err := c.temporal.CountWorkflow(ctx, &workflowservice.CountWorkflowExecutionsRequest{Query: strings.Join(conditions, " AND ")})
	if isA[*serviceerror.InvalidArgument](err) {
		return false, nil
	}
	return err == nil, err
}

// RegisterSearchAttributes adds to the namespace those that it lacks.
func (c *Client) RegisterSearchAttributes(ctx context.Context) error {
	if present, _ := c.HasSearchAttributes(ctx); present {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 3*callTimeout)
	defer cancel()
	operator := c.temporal.OperatorService()
	existing, err := operator.ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: c.namespace})
	if isA[*serviceerror.PermissionDenied](err) || isA[*serviceerror.Unimplemented](err) {
		return ErrCannotRegister
	} else if err != nil {
		return fmt.Errorf("list the search attributes: %w", err)
	}
	missing := SearchAttributes()
	for name, wanted := range missing {
		if found, ok := existing.GetCustomAttributes()[name]; ok && found != wanted {
			return fmt.Errorf("the search attribute %s has the type %s, not %s", name, found, wanted)
		} else if ok {
			delete(missing, name)
		}
	}
	if len(missing) == 0 {
		return nil
	}
	_, err = operator.AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{Namespace: c.namespace, SearchAttributes: missing})
	if err != nil && !isA[*serviceerror.AlreadyExists](err) {
		return fmt.Errorf("register the search attributes: %w", err)
	}
	return nil
}

func isA[E error](err error) bool {
	var target E
	return errors.As(err, &target)
}
