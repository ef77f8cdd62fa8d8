// Package worker is the service's side of Temporal: the client, the workers that run
// workflows and activities, and the relay that hands them what the store has accepted.
//
// Package bridge wires this one in, and a vendor's program should start there.
package worker

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	otelmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/opentelemetry"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
)

// callTimeout bounds one call to Temporal, the SDK's own retries included.
const callTimeout = 5 * time.Second

// ClientConfig says how to reach Temporal.
type ClientConfig struct {
	Address, Namespace, TaskQueue string
	// TLS, APIKey and Registry are optional. APIKey is asked at each call, so that a reload can change it.
	TLS      *tls.Config
	APIKey   func() string
	Registry prometheus.Registerer
	Log      *slog.Logger
	// DatabaseID, which is optional, is shown to other processes, so that they can tell a second database on the task queue.
	DatabaseID string
	// Presentation, which is optional, is how workflows appear to operators.
	Presentation func() flow.Settings
	// Products, which is optional, is how many the worker is sized for.
	Products int
}

// A Client is a connection to one namespace and task queue.
type Client struct {
	temporal             client.Client
	namespace, taskQueue string
	databaseID           string
	backends             int
	presentation         func() flow.Settings
	log                  *slog.Logger
}

// Dial connects on first use, so that the service can start while Temporal is down.
func Dial(config ClientConfig) (*Client, error) {
	// gRPC's own back-off grows to two minutes, which would outlast most outages.
	reconnect := grpc.ConnectParams{
		Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 2 * time.Second},
		MinConnectTimeout: callTimeout,
	}
	options := client.Options{
		HostPort: config.Address, Namespace: config.Namespace, Logger: sdkLog{config.Log}, Identity: identity(config.DatabaseID),
		ConnectionOptions: client.ConnectionOptions{
			TLS: config.TLS, TLSDisabled: config.TLS == nil,
			// A silent connection is given up in 16 s. The server allows a ping every 10 s at most.
			KeepAliveTime: 11 * time.Second, KeepAliveTimeout: 5 * time.Second,
			// Payloads are a few hundred bytes, so compressing them costs more than it saves.
			GrpcCompression: &client.GrpcCompressionNone{},
			DialOptions:     []grpc.DialOption{grpc.WithConnectParams(reconnect), grpc.WithChainUnaryInterceptor(watchThrottling(config.Registry, config.Log))},
		},
	}
	if config.APIKey != nil {
		options.Credentials = client.NewAPIKeyDynamicCredentials(func(context.Context) (string, error) { return config.APIKey(), nil })
	}
	if config.Registry != nil {
		exporter, err := otelprometheus.New(otelprometheus.WithRegisterer(config.Registry), otelprometheus.WithoutScopeInfo(), otelprometheus.WithoutTargetInfo())
		if err != nil {
			return nil, fmt.Errorf("export the Temporal SDK's metrics: %w", err)
		}
		// The default buckets suit milliseconds, and the SDK measures in seconds.
		inSeconds := otelmetric.NewView(otelmetric.Instrument{Kind: otelmetric.InstrumentKindHistogram},
			otelmetric.Stream{Aggregation: otelmetric.AggregationExplicitBucketHistogram{Boundaries: []float64{.01, .05, .25, 1, 5, 30}}})
		options.MetricsHandler = opentelemetry.NewMetricsHandler(opentelemetry.MetricsHandlerOptions{
			Meter:                otelmetric.NewMeterProvider(otelmetric.WithReader(exporter), otelmetric.WithView(inSeconds)).Meter("temporal"),
			OnError:              func(err error) { config.Log.Warn("A metric of the Temporal SDK failed", "error", err) },
			UseMonotonicCounters: true,
		})
	}
	temporal, err := client.NewLazyClient(options)
	if err != nil {
		return nil, fmt.Errorf("set up the Temporal client: %w", err)
	}
	if config.Presentation == nil {
		config.Presentation = func() flow.Settings { return flow.Settings{Namespace: config.Namespace} }
	}
	return &Client{
		temporal: temporal, namespace: config.Namespace, taskQueue: config.TaskQueue,
		backends: 1 + config.Products, databaseID: config.DatabaseID, presentation: config.Presentation, log: config.Log,
	}, nil
}

// Close ends the connection.
func (c *Client) Close() { c.temporal.Close() }

// sdkLog quietens the SDK, which calls each failed try an error. The activities log those better.
type sdkLog struct{ log *slog.Logger }

func (l sdkLog) Debug(string, ...any)             {}
func (l sdkLog) Info(message string, args ...any) { l.log.Debug(message, args...) }
func (l sdkLog) Warn(message string, args ...any) { l.log.Warn(message, args...) }
func (l sdkLog) Error(message string, args ...any) {
	if message == "Activity error." || message == "LocalActivity error." {
		l.log.Debug(message, args...)
		return
	}
	l.log.Error(message, args...)
}
