package worker

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const logThrottlingEvery = time.Minute

// watchThrottling tells of each ResourceExhausted, which the SDK's retries would hide. registry may be nil.
func watchThrottling(registry prometheus.Registerer, log *slog.Logger) grpc.UnaryClientInterceptor {
	refused := promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
		Name: "gpmbridge_temporal_resource_exhausted_total", Help: "Calls that Temporal refused with ResourceExhausted, for a limit or a busy_workflow.",
	}, []string{"cause"})
	lastAt := promauto.With(registry).NewGauge(prometheus.GaugeOpts{
		Name: "gpmbridge_temporal_resource_exhausted_timestamp_seconds", Help: "When Temporal last refused a call for a limit, or 0.",
	})
	overLimit, busy := refused.WithLabelValues("limit"), refused.WithLabelValues("busy_workflow")
	var loggedAt atomic.Int64
	return func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		err := invoke(ctx, method, request, reply, conn, options...)
		if status.Code(err) != codes.ResourceExhausted {
			return err
		}
		var cause enumspb.ResourceExhaustedCause
		if said, ok := serviceerror.FromStatus(status.Convert(err)).(*serviceerror.ResourceExhausted); ok { //nolint:errorlint // It is never wrapped.
			cause = said.Cause
		}
		if cause == enumspb.RESOURCE_EXHAUSTED_CAUSE_BUSY_WORKFLOW { // Two calls met on one workflow, which is no trouble.
			busy.Inc()
			return err
		}
		overLimit.Inc()
		lastAt.SetToCurrentTime()
		if last := loggedAt.Load(); time.Since(time.Unix(last, 0)) > logThrottlingEvery && loggedAt.CompareAndSwap(last, time.Now().Unix()) {
			log.Warn("Temporal answers ResourceExhausted, so orders are slow: raise the namespace's limits", "cause", cause.String(), "method", method, "error", err)
		}
		return err
	}
}
