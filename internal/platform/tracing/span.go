package tracing

import (
	"context"
	"crypto/rand"
	"net/http"
	"strings"

	"github.com/google/uuid"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
)

// maxState is the length of tracestate that W3C asks everybody to carry.
const maxState = 512

var w3c propagation.TraceContext

// A Span is one request or call. Its zero value stands for tracing that is off.
type Span struct{ span trace.Span }

// Receive begins the span of a request that came in, and continues its traceparent.
func (t *Tracer) Receive(name string, header http.Header) Span {
	if t == nil {
		return Span{}
	}
	_, span := t.tracer.Start(w3c.Extract(context.Background(), propagation.HeaderCarrier(header)), name, trace.WithSpanKind(trace.SpanKindServer))
	return Span{span}
}

// Send begins the span of a call, beneath the one that [Span.Stored] described.
// Work that no traced order began has none, and takes its operation's id for the trace's, so its calls still share a trace.
func (t *Tracer) Send(ctx context.Context, name, stored, operationID string) (context.Context, Span) {
	if t == nil {
		return ctx, Span{}
	}
	if id, err := uuid.Parse(operationID); err == nil {
		ctx = context.WithValue(ctx, traceIDKey{}, trace.TraceID(id))
	}
	ctx, span := t.tracer.Start(restore(ctx, stored), name, trace.WithSpanKind(trace.SpanKindClient))
	return ctx, Span{span}
}

// TraceID is that of the spans which [Tracer.Send] begins for an operation, or empty.
func (t *Tracer) TraceID(stored, operationID string) string {
	if t == nil {
		return ""
	}
	if parent := trace.SpanContextFromContext(restore(context.Background(), stored)); parent.IsValid() {
		return parent.TraceID().String()
	}
	return strings.ReplaceAll(operationID, "-", "")
}

func restore(ctx context.Context, stored string) context.Context {
	parent, state, _ := strings.Cut(stored, " ")
	return w3c.Extract(ctx, propagation.MapCarrier{"traceparent": parent, "tracestate": state})
}

// Header carries the trace on to another service.
func (s Span) Header() http.Header {
	if s.span == nil {
		return nil
	}
	header := http.Header{}
	w3c.Inject(trace.ContextWithSpan(context.Background(), s.span), propagation.HeaderCarrier(header))
	return header
}

// Stored carries the trace on through the store, to any process and past any restart.
func (s Span) Stored() string {
	header := s.Header()
	if state := header.Get("Tracestate"); state != "" && len(state) <= maxState {
		return header.Get("Traceparent") + " " + state
	}
	return header.Get("Traceparent")
}

// TraceID is empty while tracing is off.
func (s Span) TraceID() string {
	if s.span == nil {
		return ""
	}
	return s.span.SpanContext().TraceID().String()
}

// Facts are all that a span tells. None may hold the words of the backend or of GPM, which may quote a secret.
type Facts struct {
	SubscriptionID, OperationID, RequestID, Destination string
	Status, Attempt                                     int
	// Failure marks the span as an error.
	Failure string
}

// End ends the span.
func (s Span) End(f Facts) {
	if s.span == nil {
		return
	}
	for name, text := range map[string]string{"subscription_id": f.SubscriptionID, "operation_id": f.OperationID, "request_id": f.RequestID, "destination": f.Destination} {
		if text != "" {
			s.span.SetAttributes(attribute.String("gpmbridge."+name, text))
		}
	}
	for name, number := range map[string]int{"http.response.status_code": f.Status, "gpmbridge.attempt": f.Attempt} {
		if number != 0 {
			s.span.SetAttributes(attribute.Int(name, number))
		}
	}
	if f.Failure != "" {
		s.span.SetStatus(codes.Error, f.Failure)
	}
	s.span.End()
}

type traceIDKey struct{}

// ids are random, but for the trace id that [Tracer.Send] asks for.
type ids struct{}

func (g ids) NewIDs(ctx context.Context) (trace.TraceID, trace.SpanID) {
	id, asked := ctx.Value(traceIDKey{}).(trace.TraceID)
	if !asked {
		_, _ = rand.Read(id[:]) // It never fails.
	}
	return id, g.NewSpanID(ctx, id)
}

func (ids) NewSpanID(context.Context, trace.TraceID) (id trace.SpanID) {
	_, _ = rand.Read(id[:])
	return id
}
