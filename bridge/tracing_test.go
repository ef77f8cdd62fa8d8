//go:build unix

package bridge_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	otlp "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

// A collector decodes what it is sent, by either protocol.
type collector struct {
	otlp.UnimplementedTraceServiceServer
	mu    sync.Mutex
	spans []*tracepb.Span
	text  string
}

func (c *collector) Export(_ context.Context, request *otlp.ExportTraceServiceRequest) (*otlp.ExportTraceServiceResponse, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.text += request.String()
	for _, resource := range request.ResourceSpans {
		for _, scope := range resource.ScopeSpans {
			c.spans = append(c.spans, scope.Spans...)
		}
	}
	return &otlp.ExportTraceServiceResponse{}, nil
}

func (c *collector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request otlp.ExportTraceServiceRequest
	if body, err := io.ReadAll(r.Body); err != nil || proto.Unmarshal(body, &request) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	_, _ = c.Export(r.Context(), &request)
}

// trace waits for a span with the last name, and returns the trace's spans by name.
func (c *collector) trace(t *testing.T, id, last string) (byName map[string][]*tracepb.Span) {
	testenv.Until(t, "the span "+last, func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		byName = map[string][]*tracepb.Span{}
		for _, span := range c.spans {
			if hex.EncodeToString(span.TraceId) == id {
				byName[span.Name] = append(byName[span.Name], span)
			}
		}
		return byName[last] != nil
	})
	return byName
}

func TestOneTraceRunsFromGPMsRequestPastARestartToTheReport(t *testing.T) {
	const traceID, gpmSpan = "4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba90200"
	spans := &collector{}
	overHTTP, overGRPC := httptest.NewServer(spans), grpc.NewServer()
	defer overHTTP.Close()
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	otlp.RegisterTraceServiceServer(overGRPC, spans)
	go func() { _ = overGRPC.Serve(socket) }()
	defer overGRPC.Stop()

	var tries atomic.Int32
	var carried sync.Map
	webhook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if carried.Store(r.Header.Get("Traceparent")+" "+r.Header.Get("Tracestate"), true); tries.Add(1) == 1 {
			http.Error(w, "a-secret failure", http.StatusInternalServerError)
			return
		}
		fmt.Fprint(w, `{"attributes": {"licence": "a-secret"}}`)
	}))
	defer webhook.Close()

	t.Setenv("OTEL_BSP_SCHEDULE_DELAY", "10")
	t.Setenv("OTEL_SERVICE_NAME", "our-bridge")
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", overHTTP.URL)
	rig := testrig.Prepare(t, func(cfg *config.Config) { cfg.Backend.URL = webhook.URL })
	rig.Start(bridge.Options{Role: bridge.NoWorker})
	id := rig.AsGPM(http.MethodPost, "/subscriptions", `{"market": "CZ", "business_id": "a-secret", "company_key": "k", "offer_id": "o"}`,
		"traceparent", "00-"+traceID+"-"+gpmSpan+"-01", "tracestate", "gpm=1").JSON["subscription_id"].(string)
	order := spans.trace(t, traceID, "POST /subscriptions")["POST /subscriptions"][0]
	assert.Equal(t, gpmSpan, hex.EncodeToString(order.ParentSpanId))

	rig.Stop()
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", "http://"+socket.Addr().String())
	t.Setenv("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc")
	rig.Start(bridge.Options{})
	trace := spans.trace(t, traceID, "report ACTIVE")
	tried := trace["backend activate"]
	require.Len(t, tried, 2)
	assert.Equal(t, []tracepb.Status_StatusCode{tracepb.Status_STATUS_CODE_ERROR, tracepb.Status_STATUS_CODE_UNSET}, []tracepb.Status_StatusCode{tried[0].Status.GetCode(), tried[1].Status.GetCode()})
	for _, span := range slices.Concat(tried, trace["report ACTIVE"]) {
		assert.Equal(t, order.SpanId, span.ParentSpanId)
	}
	for _, span := range tried {
		_, ok := carried.Load(fmt.Sprintf("00-%s-%x-01 gpm=1", traceID, span.SpanId))
		assert.True(t, ok, "the webhook carries its own span on")
	}
	for _, call := range callsOf(rig, "subscription_id="+id) {
		assert.Equal(t, traceID, call.TraceID)
	}
	for _, message := range []string{"Answered a request", "A call failed", "Recorded an event"} {
		assert.Regexp(t, message+".*trace_id="+traceID, rig.Log())
	}

	rig.AsAdmin(http.MethodPost, "/v1/subscriptions/"+id+"/suspend", "")
	testenv.Until(t, "the suspension", func() bool { return len(callsOf(rig, "kind=backend")) == 3 })
	own := callsOf(rig, "kind=backend")[2]
	assert.Equal(t, strings.ReplaceAll(own.OperationID, "-", ""), own.TraceID)
	assert.Len(t, spans.trace(t, own.TraceID, "report SUSPENDED")["backend suspend"], 1, "the vendor's own operation has one trace too")

	spans.mu.Lock()
	defer spans.mu.Unlock()
	assert.Contains(t, spans.text, "our-bridge")
	assert.NotContains(t, spans.text, "a-secret")
}

func TestASilentCollectorHoldsUpNeitherOrdersNorTheStop(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer silent.Close()
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", "http://"+silent.Addr().String())
	// Whatever waited for the collector would wait for an hour.
	t.Setenv("OTEL_EXPORTER_OTLP_TIMEOUT", "3600000")
	t.Setenv("OTEL_BSP_EXPORT_TIMEOUT", "3600000")
	t.Setenv("OTEL_BSP_MAX_QUEUE_SIZE", "1")
	rig := testrig.New(t)
	id := rig.Active("MID1")
	rig.Cease(id)
	rig.Settles(id, models.Ceased)
	assert.NotEmpty(t, callsOf(rig, "")[0].TraceID)
	rig.Stop()

	for variable, value := range map[string]string{"OTEL_EXPORTER_OTLP_PROTOCOL": "http/json", "OTEL_TRACES_EXPORTER": "none", "OTEL_SDK_DISABLED": "TRUE"} {
		t.Setenv(variable, value)
		rig.Start(bridge.Options{Role: bridge.NoWorker})
		assert.Empty(t, callsOf(rig, "subscription_id="+rig.Order("MID2").SubscriptionID)[0].TraceID, variable)
		rig.Stop()
		t.Setenv(variable, "")
	}
	assert.Contains(t, rig.Log(), "it must be http/protobuf or grpc")
}
