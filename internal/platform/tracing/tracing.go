// Package tracing sends spans to an OpenTelemetry collector, as OpenTelemetry's own variables say.
// It sets nothing global, so a program that embeds the service keeps its own tracing.
package tracing

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

// closeTime is how long a stop waits for the collector to take the last spans.
const closeTime = time.Second

// A Tracer begins spans. Nil means that tracing is off, and then its methods do nothing.
type Tracer struct {
	provider *sdk.TracerProvider
	tracer   trace.Tracer
}

// FromEnvironment returns nil unless the variables ask for traces. It makes no connection.
func FromEnvironment(ctx context.Context, log *slog.Logger) (*Tracer, error) {
	variable := func(name string) string { return strings.ToLower(strings.TrimSpace(os.Getenv("OTEL_" + name))) }
	switch wanted := variable("TRACES_EXPORTER"); {
	case variable("SDK_DISABLED") == "true", wanted == "none", wanted+variable("EXPORTER_OTLP_ENDPOINT")+variable("EXPORTER_OTLP_TRACES_ENDPOINT") == "":
		return nil, nil
	case wanted != "" && wanted != "otlp":
		return nil, fmt.Errorf("OTEL_TRACES_EXPORTER is %q: it must be otlp or none", wanted)
	}
	var exporter sdk.SpanExporter
	var err error
	switch protocol := cmp.Or(variable("EXPORTER_OTLP_TRACES_PROTOCOL"), variable("EXPORTER_OTLP_PROTOCOL")); protocol {
	case "", "http/protobuf":
		exporter, err = otlptracehttp.New(ctx)
	case "grpc":
		exporter, err = otlptracegrpc.New(ctx)
	default:
		err = fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL is %q: it must be http/protobuf or grpc", protocol)
	}
	if err != nil {
		return nil, err
	}
	service, err := resource.New(ctx, resource.WithAttributes(attribute.String("service.name", "gpmbridge")), resource.WithTelemetrySDK(), resource.WithHost(), resource.WithFromEnv())
	if err != nil {
		log.Warn("A part of what describes this process in traces is missing", "error", err)
	}
	// The batcher drops spans when its queue is full, so a dead collector holds nothing up.
	provider := sdk.NewTracerProvider(sdk.WithBatcher(&loggingExporter{SpanExporter: exporter, log: log}), sdk.WithResource(service), sdk.WithIDGenerator(ids{}))
	return &Tracer{provider, provider.Tracer("github.com/gpmbridge/gpmbridge")}, nil
}

// Close sends the last spans, unless the collector is slow to take them.
func (t *Tracer) Close() {
	if t != nil {
		ctx, cancel := context.WithTimeout(context.Background(), closeTime)
		defer cancel()
		_ = t.provider.Shutdown(ctx) // Those spans are lost, and nothing else is.
	}
}

// A loggingExporter tells the service's log when the collector begins to fail. The SDK would print every failure, as plain text.
type loggingExporter struct {
	sdk.SpanExporter
	log     *slog.Logger
	failing atomic.Bool
}

func (e *loggingExporter) ExportSpans(ctx context.Context, spans []sdk.ReadOnlySpan) error {
	err := e.SpanExporter.ExportSpans(ctx, spans)
	if wasFailing := e.failing.Swap(err != nil); err != nil && !wasFailing {
		e.log.Warn("The collector does not take spans, and they are dropped", "error", err)
	} else if err == nil && wasFailing {
		e.log.Info("The collector takes spans again")
	}
	return nil
}
