package delivery

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/engine/backendevent"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/platform/tracing"
	"github.com/gpmbridge/gpmbridge/internal/platform/web"
	"github.com/gpmbridge/gpmbridge/models"
)

// A watch follows one call, for the log of calls and for its span. Nil follows nothing.
type watch struct {
	log      *calls.Recorder
	entry    calls.Call
	exchange web.Exchange
	span     tracing.Span
	facts    tracing.Facts
	// startsWorkflow and followsWorkflow are for the vendor's workflow, whose start and end are an entry each.
	startsWorkflow, followsWorkflow bool
	answer                          *backend.Result
}

// watch returns the context in which to send the call.
func (c *Courier) watch(ctx context.Context, a Attempt, call call, s *models.Subscription) (context.Context, *watch) {
	if !c.Calls.On() && c.Tracer == nil {
		return ctx, nil
	}
	w := &watch{log: c.Calls, entry: calls.Call{At: time.Now(), Kind: calls.Backend, SubscriptionID: s.ID, OfferID: s.Plan.OfferID}}
	var trace string
	switch call := call.(type) {
	case *reportCall:
		w.entry.Kind, w.entry.Subject, w.entry.OperationID, trace = calls.Report, string(call.Status), s.Report.OperationID, s.Report.Trace
	case *followCall:
		w.followsWorkflow, w.answer, w.entry.Subject, w.entry.OperationID = true, &call.answer, "workflow", call.id
		for _, op := range s.Open {
			if op.ID == call.id {
				trace = op.Trace
			}
		}
	case *backendCall:
		w.answer, w.entry.Subject, w.entry.OperationID, trace = &call.answer, string(call.Operation.Kind), call.Operation.ID, call.Operation.Trace
		switch call.provisioner.(type) {
		case backend.Manual, unrouted:
			return ctx, nil // Nobody is called.
		case *backend.Webhook:
		case startWorkflow:
			w.startsWorkflow, w.entry.Subject = true, "workflow start"
			w.exchange.Request, _ = delegate.Input(call.event) // An event always marshals.
		default: // Now, because a Go program's own Provisioner may change the event.
			w.exchange.Request, _ = json.Marshal(backendevent.Wrap(call.event))
		}
	}
	ctx, w.span = c.Tracer.Send(ctx, string(w.entry.Kind)+" "+w.entry.Subject, trace, w.entry.OperationID)
	w.exchange.Carry, w.entry.TraceID = w.span.Header(), w.span.TraceID()
	w.facts = tracing.Facts{SubscriptionID: s.ID, OperationID: w.entry.OperationID, Destination: string(a.To.Name), Attempt: s.Delivery(a.peer()).Attempts}
	return web.Watch(ctx, &w.exchange), w
}

// end returns the id of the call's trace.
func (w *watch) end(r result, err error) string {
	if w == nil {
		return ""
	}
	e, seen := w.entry, w.exchange
	e.RequestID, e.Status, e.Failure = r.requestID, seen.Status, r.FailureKind
	e.Content = calls.Content{Method: seen.Method, URL: seen.URL, Headers: seen.Headers, Request: string(seen.Request), Response: seen.Response, Error: cmp.Or(r.Failure, r.Unread)}
	if r.class == refused {
		e.Failure, e.Error = "the backend refused", "the backend refused: "+r.Verdict.Refusal.Reason
	}
	w.facts.RequestID, w.facts.Status, w.facts.Failure = e.RequestID, e.Status, e.Failure
	w.span.End(w.facts)

	if w.startsWorkflow && !errors.Is(err, errNotStarted) {
		started := e
		started.Failure, started.Content = "", calls.Content{Request: e.Request, Response: `{"outcome":"started"}`}
		w.log.Note(started)
		e.At, e.Request, w.followsWorkflow = time.Now(), "", true
	}
	if w.followsWorkflow {
		e.Subject = "workflow end"
	}
	if seen.Method == "" && w.answer != nil && r.Failure == "" {
		e.Response = describe(r, *w.answer)
	}
	// Neither a report that was withdrawn nor a look at a workflow that is still open is a call.
	if r.class != unanswered || seen.Method != "" {
		w.log.Note(e)
	}
	return e.TraceID
}

// describe stands in for the body of an answer that did not come over HTTP.
func describe(r result, answer backend.Result) string {
	var refusal *models.Refusal
	if r.Verdict != nil {
		refusal = r.Verdict.Refusal
	}
	text, _ := json.Marshal(struct { // It holds only text.
		Outcome    class             `json:"outcome"`
		Attributes map[string]string `json:"attributes,omitempty"`
		Refusal    *models.Refusal   `json:"refusal,omitempty"`
	}{r.class, answer.Attributes, refusal})
	return string(text)
}
