package api

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/gin-gonic/gin"
)

const (
	pingTimeout = 2 * time.Second
	// Anyone may ask the public listener whether it is ready, so all who ask within this time share one ping.
	pingSharedFor = time.Second
)

var errStopping = errors.New("the service is stopping")

// serveHealth takes each method that load balancers check with, and answers them alike.
func (s *Server) serveHealth(router *gin.Engine, ping func(context.Context) error, notReady func(*gin.Context, error)) {
	methods := []string{http.MethodGet, http.MethodHead, http.MethodOptions}
	health := router.Group("", func(c *gin.Context) { c.Header("Cache-Control", "no-store") })
	health.Match(methods, "/healthz", func(c *gin.Context) { c.JSON(http.StatusOK, gin.H{"status": "running"}) })
	health.Match(methods, "/readyz", func(c *gin.Context) {
		if s.Serving.Err() != nil || (s.Draining != nil && s.Draining()) {
			notReady(c, errStopping)
		} else if err := ping(c.Request.Context()); err != nil {
			notReady(c, err)
		} else {
			c.JSON(http.StatusOK, gin.H{"status": "ready"})
		}
	})
}

func (s *Server) ping(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, pingTimeout)
	defer cancel()
	return s.Store.Ping(ctx)
}

// shared lets one ping at a time through, and reuses its outcome for a moment.
func shared(ping func(context.Context) error) func(context.Context) error {
	var (
		mu      sync.Mutex
		outcome error
		at      time.Time
	)
	return func(ctx context.Context) error {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(at) >= pingSharedFor {
			outcome = ping(context.WithoutCancel(ctx)) // A visitor who hangs up must not fail the others' checks.
			at = time.Now()
		}
		return outcome
	}
}

// failWithoutDetail leaves the cause to the log.
func failWithoutDetail(c *gin.Context, err error) {
	_ = c.Error(err)
	unavailable(c, "The service is not ready.")
}
