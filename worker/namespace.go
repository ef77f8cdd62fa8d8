package worker

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc/codes"

	"github.com/gpmbridge/gpmbridge/workflows"
)

// ErrCannotRegister means that search attributes must be added by the cluster's own tools, as on Temporal Cloud.
var ErrCannotRegister = errors.New("this Temporal does not let a client register search attributes")

// Ping reports whether Temporal answers and has the namespace.
func (c *Client) Ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	_, err := c.temporal.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: c.namespace})
	if isA[*serviceerror.ResourceExhausted](err) {
		return nil // It is there, and [watchThrottling] tells of the rest.
	}
	return err
}

// ServerVersion is such as "1.25.2", or empty if the server does not say.
func (c *Client) ServerVersion(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	info, err := c.temporal.WorkflowService().GetSystemInfo(ctx, &workflowservice.GetSystemInfoRequest{})
	return info.GetServerVersion(), err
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
	return c.has(ctx, SearchAttributes())
}

func (c *Client) has(ctx context.Context, attributes map[string]enumspb.IndexedValueType) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	var conditions []string
	for name, valueType := range attributes {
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
	return c.register(ctx, SearchAttributes())
}

func (c *Client) register(ctx context.Context, missing map[string]enumspb.IndexedValueType) error {
	if present, _ := c.has(ctx, missing); present {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 3*callTimeout)
	defer cancel()
	operator := c.temporal.OperatorService()
	existing, err := operator.ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: c.namespace})
	if isNotAllowed(err) {
		return ErrCannotRegister
	} else if err != nil {
		return fmt.Errorf("list the search attributes: %w", err)
	}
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
	switch {
	case err == nil, isA[*serviceerror.AlreadyExists](err):
		return nil
	case isNotAllowed(err), isA[*serviceerror.InvalidArgument](err): // The latter, when the namespace has no room for more.
		return fmt.Errorf("%w: %w", ErrCannotRegister, err)
	}
	return fmt.Errorf("register the search attributes: %w", err)
}

func isNotAllowed(err error) bool {
	return slices.Contains([]codes.Code{codes.PermissionDenied, codes.Unauthenticated, codes.Unimplemented}, serviceerror.ToStatus(err).Code())
}

func isA[E error](err error) bool {
	var target E
	return errors.As(err, &target)
}
