package cli

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/worker"
)

// A limitedTemporal is old, refuses the first call as over its rate limit, and lets our key only read.
type limitedTemporal struct {
	workflowservice.UnimplementedWorkflowServiceServer
	operatorservice.UnimplementedOperatorServiceServer
	calls atomic.Int64
}

func (*limitedTemporal) GetSystemInfo(context.Context, *workflowservice.GetSystemInfoRequest) (*workflowservice.GetSystemInfoResponse, error) {
	return &workflowservice.GetSystemInfoResponse{ServerVersion: "1.24.2"}, nil
}

func (l *limitedTemporal) DescribeNamespace(context.Context, *workflowservice.DescribeNamespaceRequest) (*workflowservice.DescribeNamespaceResponse, error) {
	if l.calls.Add(1) == 1 {
		return nil, serviceerror.ToStatus(serviceerror.NewResourceExhausted(enumspb.RESOURCE_EXHAUSTED_CAUSE_RPS_LIMIT, "slow down")).Err()
	}
	return &workflowservice.DescribeNamespaceResponse{}, nil
}

func (*limitedTemporal) ListSearchAttributes(context.Context, *operatorservice.ListSearchAttributesRequest) (*operatorservice.ListSearchAttributesResponse, error) {
	return &operatorservice.ListSearchAttributesResponse{}, nil
}

func (*limitedTemporal) AddSearchAttributes(context.Context, *operatorservice.AddSearchAttributesRequest) (*operatorservice.AddSearchAttributesResponse, error) {
	return nil, serviceerror.ToStatus(serviceerror.NewPermissionDenied("Request unauthorized.", "")).Err()
}

func TestAnOldOrLimitedTemporalIsNamedAndItsSearchAttributesAreOptional(t *testing.T) {
	t.Parallel()
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	server, temporal := grpc.NewServer(), &limitedTemporal{}
	workflowservice.RegisterWorkflowServiceServer(server, temporal)
	operatorservice.RegisterOperatorServiceServer(server, temporal)
	go func() { _ = server.Serve(socket) }()
	defer server.Stop()
	cfg := config.Default()
	cfg.Database, cfg.Temporal.Address, cfg.Admin.URL = config.NewSecret(testenv.SQLite(t)), socket.Addr().String(), "http://"+testenv.FreeAddress(t)

	findings := checkTemporal(t.Context(), cfg)
	assert.Equal(t, failed, findings[0].Status)
	assert.Contains(t, findings[0].Detail, "has the server 1.24.2, and gpmbridge needs 1.25 or newer")
	assert.Contains(t, findings[len(findings)-1].Detail, "Temporal answered ResourceExhausted")
	assert.ErrorIs(t, registerSearchAttributes(t.Context(), cfg.Temporal), worker.ErrCannotRegister)

	for version, want := range map[string]string{"1.9.0": failed, "1.25.0": passed, "1.100.0-rc1": passed, "2.0.0": passed, "": passed} {
		assert.Equal(t, want, judgeVersion("", version).Status, version)
	}
}

func TestDoctorTellsThatTheServiceWasThrottledLately(t *testing.T) {
	for ago, findings := range map[time.Duration]int{time.Minute: 1, time.Hour: 0} {
		service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, "%s %g\n", throttledMetric, float64(time.Now().Add(-ago).Unix()))
		}))
		cfg := config.Default()
		cfg.Admin.URL = service.URL
		assert.Len(t, checkThrottling(t.Context(), cfg, prometheus.NewRegistry()), findings)
		service.Close()
	}
}
