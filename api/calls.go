package api

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/tracing"
	"github.com/gpmbridge/gpmbridge/models"
)

// What an order leaves for its span, and for the log of calls.
const (
	traceKey     = "trace"
	traceIDKey   = "trace_id"
	operationKey = "operation_id"
	orderKey     = "order"
)

var orderKinds = map[string]models.Kind{http.MethodPost: models.Activate, http.MethodPut: models.Modify, http.MethodDelete: models.Cease}

// watchOrder gives an order a span, and a place in the log of calls. It follows the check of the token, so no stranger can fill either.
func (s *Server) watchOrder(c *gin.Context) {
	if !s.Calls.On() && s.Tracer == nil {
		return
	}
	began, span := time.Now(), s.Tracer.Receive(c.Request.Method+" "+c.FullPath(), c.Request.Header)
	if s.Tracer != nil {
		c.Set(traceKey, span.Stored())
		c.Set(traceIDKey, span.TraceID())
	}
	request, response := &copyingReader{ReadCloser: c.Request.Body}, &copyingWriter{ResponseWriter: c.Writer}
	c.Request.Body, c.Writer = request, response
	c.Next()
	c.Request.Body, c.Writer = request.ReadCloser, response.ResponseWriter // The server looks at its own body, to see if it was read.

	call := calls.Call{
		At: began, Kind: calls.Order, Subject: string(orderKinds[c.Request.Method]), SubscriptionID: models.NormalID(c.GetString(subscriptionKey)),
		OperationID: c.GetString(operationKey), RequestID: c.GetString(requestIDKey), TraceID: span.TraceID(), Status: c.Writer.Status(),
		Content: calls.Content{Method: c.Request.Method, URL: models.Excerpt(c.Request.URL.Path), Request: request.start.String(), Response: response.start.String()},
	}
	if call.SubscriptionID == "" {
		call.SubscriptionID = models.NormalID(models.Excerpt(c.Param("id")))
	}
	if _, token, _ := strings.Cut(c.GetHeader("Authorization"), " "); strings.Contains(call.Request, token) {
		call.Request = strings.ReplaceAll(call.Request, token, "[redacted]")
	}
	if given, isStart := c.Get(orderKey); isStart {
		order := given.(models.Order)
		if call.OfferID = models.Excerpt(order.Plan.OfferID); call.SubscriptionID == "" {
			call.BusinessID = tables.Lower(models.Excerpt(order.BusinessID))
		}
	}
	if call.Status >= http.StatusBadRequest {
		call.Failure, call.Error = "the order was answered "+http.StatusText(call.Status), c.GetString(refusalKey)
	}
	s.Calls.Note(call)

	facts := tracing.Facts{SubscriptionID: call.SubscriptionID, OperationID: call.OperationID, RequestID: call.RequestID, Status: call.Status}
	if call.Status >= http.StatusInternalServerError { // By OpenTelemetry's conventions, a 4xx is not the server's error.
		facts.Failure = call.Failure
	}
	span.End(facts)
}

// keepStart keeps one byte more than the log does, by which the log knows that there was more.
func keepStart(start *bytes.Buffer, data []byte) {
	start.Write(data[:min(len(data), calls.MaxBody+1-start.Len())])
}

type copyingReader struct {
	io.ReadCloser
	start bytes.Buffer
}

func (r *copyingReader) Read(data []byte) (int, error) {
	n, err := r.ReadCloser.Read(data)
	keepStart(&r.start, data[:n])
	return n, err
}

type copyingWriter struct {
	gin.ResponseWriter
	start bytes.Buffer
}

func (w *copyingWriter) Write(data []byte) (int, error) {
	keepStart(&w.start, data)
	return w.ResponseWriter.Write(data)
}

// Unwrap is for [http.ResponseController].
func (w *copyingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (s *Server) listCalls(c *gin.Context) {
	problems := models.FieldErrors{}
	filter := calls.ReadFilter(c.Query, s.Settings().Zone, pageSize(c, problems), problems)
	if len(problems) > 0 {
		fail(c, problems)
		return
	}
	s.Calls.Await("")
	withContent := roleOf(c).May(access.SeeAttributes)
	found, next, err := calls.List(c.Request.Context(), s.Store.Tables(), filter, withContent)
	if err != nil {
		fail(c, err)
		return
	}
	ids := make([]string, len(found))
	for i, call := range found {
		if ids[i] = call.SubscriptionID; withContent {
			noteRevealed(c, call.SubscriptionID)
		}
	}
	spelt, err := s.Store.Tables().SpeltIDs(c.Request.Context(), ids)
	if err != nil {
		fail(c, err)
		return
	}
	for i, id := range ids {
		found[i].SubscriptionID = cmp.Or(spelt[id], id)
	}
	c.JSON(http.StatusOK, newPage(found, next))
}
