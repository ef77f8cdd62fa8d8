package bridge

import (
	"context"
	"net/http"
	"time"
)

// afterDrain returns a context that outlasts stopping by the setting drain. A worker takes no orders, and does not wait.
func (s *Service) afterDrain(stopping context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(stopping))
	context.AfterFunc(stopping, func() {
		defer cancel()
		drain := s.settings.Load().Drain
		if drain == 0 || s.options.Role == WorkerOnly || ctx.Err() != nil {
			return
		}
		s.log.Info("Draining: /readyz fails, and orders are still taken", "for", drain.String())
		select {
		case <-time.After(drain):
		case <-ctx.Done():
		}
	})
	return ctx, cancel
}

// withoutKeepAlive has callers drop their connections during a drain. Were the server to close them,
// as SetKeepAlivesEnabled does, it would cut off a request that is just being sent.
func withoutKeepAlive(draining func() bool, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if draining() {
			w.Header().Set("Connection", "close")
		}
		next.ServeHTTP(w, r)
	})
}
