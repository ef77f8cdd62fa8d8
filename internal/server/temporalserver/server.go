// Package temporalserver runs the real Temporal server, and optionally its UI, inside this process and on loopback.
//
// Linking the server takes long and makes a large binary, so only gpmbridge-dev and gpmbridge-standalone have this
// package. Tests start those programs instead.
package temporalserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/server/common/authorization"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/headers"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/temporal"
)

// Namespace is usable as soon as the server's port is open.
const Namespace = "default"

// Version is the server's.
const Version = headers.ServerVersion

// Config says where the server listens and where it keeps its data.
type Config struct {
	// Dir holds the SQLite database. It is created when missing, and unused with PostgresURL.
	Dir string
	// PostgresURL names a PostgreSQL server to use instead of SQLite.
	PostgresURL string
	// Port is the one that Temporal clients dial.
	Port int
	// UIPort serves the Temporal UI; 0 leaves it out.
	UIPort int
	// Verbose prints the server's own log. It is off by default, because the server logs errors in normal work.
	Verbose bool
	// Log, which is optional, gets the server's warnings and errors in place of that.
	Log *slog.Logger
	// CachedWorkflows, if not 0, bounds how many the server keeps in memory.
	CachedWorkflows int
	// SearchAttributes are registered in a new database.
	SearchAttributes map[string]enumspb.IndexedValueType
}

// Server is a running Temporal server.
type Server struct {
	cfg      Config
	temporal temporal.Server
	stopUI   func()
}

// Start returns once the server answers. A port that is taken yields a *PortError.
func Start(ctx context.Context, cfg Config) (*Server, error) {
	if err := checkPorts(cfg); err != nil {
		return nil, err
	}
	persistence, err := preparePersistence(cfg)
	if err != nil {
		return nil, err
	}
	ports, err := servicePorts(cfg)
	if err != nil {
		return nil, err
	}
	settings := withFreshAttributes(dynamicConfig(cfg))
	server, err := temporal.NewServer(
		temporal.WithConfig(staticConfig(persistence, ports)),
		temporal.WithDynamicConfigClient(settings),
		temporal.WithChainedFrontendGrpcInterceptors(settings.intercept),
		temporal.WithStaticHosts(staticHosts(ports)),
		temporal.ForServices(temporal.DefaultServices),
		temporal.WithLogger(newLogger(cfg)),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
		temporal.WithClaimMapper(func(*config.Config) authorization.ClaimMapper {
			return authorization.NewNoopClaimMapper()
		}),
	)
	if err != nil {
		return nil, fmt.Errorf("set up Temporal: %w", err)
	}
	s := &Server{cfg: cfg, temporal: server, stopUI: func() {}}
	if err := server.Start(); err != nil {
		return nil, fmt.Errorf("start Temporal: %w", err)
	}
	if err := s.awaitHealth(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("wait for Temporal: %w", err), s.Stop())
	}
	if cfg.UIPort != 0 {
		if s.stopUI, err = startUI(ctx, s.Address(), cfg.UIPort); err != nil {
			return nil, errors.Join(err, server.Stop())
		}
	}
	return s, nil
}

// Address is the host and port that Temporal clients dial.
func (s *Server) Address() string { return address(s.cfg.Port) }

// UIURL is the address of the Temporal UI, or "" without one.
func (s *Server) UIURL() string {
	if s.cfg.UIPort == 0 {
		return ""
	}
	return "http://" + address(s.cfg.UIPort)
}

// Stop shuts the UI and the server down.
func (s *Server) Stop() error {
	s.stopUI()
	return s.temporal.Stop()
}

// TimelineURL is the page of the UI that draws what a workflow's newest run did.
func (s *Server) TimelineURL(ctx context.Context, workflowID string) (string, error) {
	c, err := s.newClient()
	if err != nil {
		return "", err
	}
	defer c.Close()
	described, err := c.DescribeWorkflowExecution(ctx, workflowID, "")
	if err != nil {
		return "", err
	}
	runID := described.GetWorkflowExecutionInfo().GetExecution().GetRunId()
	return fmt.Sprintf("%s/namespaces/%s/workflows/%s/%s/timeline", s.UIURL(), Namespace, url.PathEscape(workflowID), runID), nil
}

func (s *Server) newClient() (client.Client, error) {
	return client.NewLazyClient(client.Options{HostPort: s.Address(), Logger: log.NewSdkLogger(log.NewNoopLogger())})
}

func (s *Server) awaitHealth(ctx context.Context) error {
	c, err := s.newClient()
	if err != nil {
		return err
	}
	defer c.Close()
	return poll(ctx, func(ctx context.Context) error {
		_, err := c.CheckHealth(ctx, nil)
		return err
	})
}

// Check asks for a workflow that does not exist. Unlike the server's own health check, that needs its database.
func (s *Server) Check(ctx context.Context) error {
	c, err := s.newClient()
	if err != nil {
		return err
	}
	defer c.Close()
	_, err = c.DescribeWorkflowExecution(ctx, "health-check", "")
	if _, answered := errors.AsType[*serviceerror.NotFound](err); answered {
		return nil
	}
	return err
}

const startTimeout = time.Minute

// poll repeats try until it succeeds, and returns its last error if it never does.
func poll(ctx context.Context, try func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for {
		err := try(ctx)
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return errors.Join(ctx.Err(), err)
		case <-time.After(20 * time.Millisecond):
		}
	}
}
