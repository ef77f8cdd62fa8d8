package bridge

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/api"
	"github.com/gpmbridge/gpmbridge/config"
)

// finishTime is how long the requests under way may take once the listeners have closed.
const finishTime = 10 * time.Second

// A ListenError is an address that the service could not listen on.
type ListenError struct {
	// Setting is "listen", "admin.listen" or "metrics_listen".
	Setting string
	Err     error
}

func (e *ListenError) Error() string {
	return fmt.Sprintf("%v: choose another address with the setting %s", e.Err, e.Setting)
}

func (e *ListenError) Unwrap() error { return e.Err }

// A nil listener is one that the role does not have.
type listener struct {
	socket net.Listener
	secure bool
}

func (s *Service) listen(cfg *config.Config) (err error) {
	if s.options.Role != WorkerOnly {
		if s.public, err = newListener("listen", cfg.Listen, func() *tls.Certificate { return s.settings.Load().publicCertificate }); err != nil {
			return err
		}
	}
	if cfg.MetricsListen != "" {
		if s.monitoring, err = newListener("metrics_listen", cfg.MetricsListen, func() *tls.Certificate { return nil }); err != nil {
			return err
		}
	}
	s.admin, err = newListener("admin.listen", cfg.Admin.Listen, func() *tls.Certificate { return s.settings.Load().adminCertificate })
	return err
}

func newListener(setting, address string, certificate func() *tls.Certificate) (*listener, error) {
	socket, err := net.Listen("tcp", address)
	if err != nil {
		return nil, &ListenError{Setting: setting, Err: err}
	}
	if certificate() == nil {
		return &listener{socket: socket}, nil
	}
	current := func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return certificate(), nil }
	return &listener{socket: tls.NewListener(socket, &tls.Config{GetCertificate: current, MinVersion: tls.VersionTLS12}), secure: true}, nil
}

// serve returns once stopping has ended, the drain has passed, and the requests under way are answered.
func (s *Service) serve(stopping context.Context, stop func(error)) {
	ctx, closeListeners := s.afterDrain(stopping)
	defer closeListeners()
	fail := func(err error) {
		closeListeners() // A broken listener has nothing to drain.
		stop(err)
	}
	draining := func() bool { return stopping.Err() != nil }
	server := &api.Server{
		Store: s.store, Verifier: s.verifier, Reconcile: s.temporal.Reconcile, WorthWaitingFor: s.worthWaiting,
		TurnedAway: s.turnedAway, Serving: ctx, Draining: draining, Metrics: s.metrics, Log: s.log,
		Calls: s.records.calls, Audit: s.records.audit, Tracer: s.records.tracer,
		Settings: func() *api.Settings { return &s.settings.Load().api },
	}
	var listeners sync.WaitGroup
	if s.options.Role == WorkerOnly {
		listeners.Go(func() { s.admin.serve(ctx, server.Health(), s.log, fail) })
	} else {
		listeners.Go(func() { s.public.serve(ctx, withoutKeepAlive(draining, server.Public()), s.log, fail) })
		listeners.Go(func() { s.admin.serve(ctx, withoutKeepAlive(draining, server.Admin(s.newConsole())), s.log, fail) })
	}
	if s.monitoring != nil {
		listeners.Go(func() { s.monitoring.serve(ctx, server.Health(), s.log, fail) })
	}
	s.log.Info("Listening", "listen", s.URL(), "admin", s.AdminURL(), "metrics", s.monitoring.url(), "environment", s.started.GPM.Environment)
	listeners.Wait()
}

func (l *listener) serve(ctx context.Context, handler http.Handler, log *slog.Logger, fail func(error)) {
	server := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug), MaxHeaderBytes: 64 << 10,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: 2 * time.Minute, IdleTimeout: 2 * time.Minute,
	}
	go func() { fail(server.Serve(l.socket)) }()
	<-ctx.Done()
	finishing, cancel := context.WithTimeout(context.WithoutCancel(ctx), finishTime)
	defer cancel()
	if err := server.Shutdown(finishing); err != nil {
		log.Warn("Requests were cut off at the stop", "error", err)
		_ = server.Close()
	}
}

func (l *listener) url() string {
	switch {
	case l == nil:
		return ""
	case l.secure:
		return "https://" + l.socket.Addr().String()
	}
	return "http://" + l.socket.Addr().String()
}

func (l *listener) close() {
	if l != nil {
		_ = l.socket.Close() // Closed already, unless the start failed.
	}
}
