package delegate

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/platform/jsontext"
)

const (
	refusedType  = "Refused"
	unreadResult = "the vendor's workflow completed with a result that cannot be read"
)

// Await waits until an operation's workflow has closed or ctx ends. Its error is a [*backend.Refusal], a [*Failure],
// [ErrNotFound], or else [ErrOpen]. codec may be nil.
func Await(ctx context.Context, c client.Client, codec *Codec, operationID string) (backend.Result, error) {
	var result converter.RawValue // No payload can fail to become this.
	err := c.GetWorkflow(ctx, flow.VendorWorkflowID(operationID), "").Get(ctx, &result)
	if _, unknown := errors.AsType[*serviceerror.NotFound](err); unknown {
		return backend.Result{}, ErrNotFound
	}
	if ended, ok := errors.AsType[*temporal.WorkflowExecutionError](err); ok {
		return backend.Result{}, codec.readFailure(ctx, ended.Unwrap())
	}
	if err != nil {
		return backend.Result{}, fmt.Errorf("%w: %w", ErrOpen, err)
	}
	return codec.readResult(ctx, result.Payload())
}

func (codec *Codec) readResult(ctx context.Context, payload *commonpb.Payload) (backend.Result, error) {
	payload, err := codec.decode(ctx, payload)
	if err != nil {
		return backend.Result{}, &Failure{Kind: unreadResult, Cause: err, Completed: true, Temporary: true}
	}
	var said struct{ Attributes jsontext.Strings }
	if err := readObject(payload, &said); err != nil {
		return backend.Result{}, &Failure{Kind: unreadResult, Cause: err, Completed: true}
	}
	return backend.Result{Attributes: said.Attributes}, nil
}

// readObject leaves into as it is if the payload is readable, but is no object.
func readObject(payload *commonpb.Payload, into any) error {
	text := jsontext.Clean(payload.GetData())
	switch encoding := string(payload.GetMetadata()[converter.MetadataEncoding]); {
	case len(text) == 0:
		return nil
	case encoding == converter.MetadataEncodingProto:
		return errors.New("it is binary protobuf: have your worker write protobuf as JSON")
	case encoding != converter.MetadataEncodingJSON && encoding != converter.MetadataEncodingProtoJSON && encoding != converter.MetadataEncodingBinary:
		return fmt.Errorf("it has the encoding %.40q: set backend.workflow.codec_url to a codec server that decodes it", encoding)
	case !bytes.HasPrefix(text, []byte("{")):
		return nil
	}
	return json.Unmarshal(text, into)
}

func (codec *Codec) readFailure(ctx context.Context, failure error) error {
	// A refusal usually comes from one of the workflow's activities, and so is wrapped.
	for cause := failure; cause != nil; cause = errors.Unwrap(cause) {
		if refused, ok := cause.(*temporal.ApplicationError); ok && refused.Type() == refusedType { //nolint:errorlint // Each link is looked at.
			return &backend.Refusal{Reason: codec.reasonOf(ctx, refused)}
		}
	}
	kind := "the vendor's workflow failed"
	switch failure.(type) { //nolint:errorlint // How the workflow itself ended, whatever became of its steps.
	case *temporal.CanceledError:
		kind = "the vendor's workflow was cancelled"
	case *temporal.TerminatedError:
		kind = "the vendor's workflow was terminated"
	case *temporal.TimeoutError:
		kind = "the vendor's workflow timed out"
	}
	return &Failure{Kind: kind, Cause: failure}
}

// reasonOf also reads a message that the worker has encoded. A refusal stands even if its reason cannot be read.
func (codec *Codec) reasonOf(ctx context.Context, refused *temporal.ApplicationError) string {
	encoded := temporal.GetDefaultFailureConverter().ErrorToFailure(refused).GetEncodedAttributes()
	if encoded == nil {
		return refused.Message()
	}
	var said struct{ Message string }
	if payload, err := codec.decode(ctx, encoded); err == nil {
		_ = readObject(payload, &said)
	}
	return cmp.Or(said.Message, "The vendor refused it.")
}
