package standalone

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/internal/engine/temporalserver"
)

const (
	// repeatAfter keeps a failure that the server meets for every task from filling the log.
	repeatAfter = time.Minute
	// maxMessages bounds how many different ones are logged in that time.
	maxMessages = 100
)

// A serverLog passes the server's warnings on to the service's log, without repeats.
type serverLog struct {
	slog.Handler
	count   prometheus.Counter
	onFatal func()
	// stopping lowers the level, since the server calls each request that a stop cuts off an error.
	stopping  atomic.Bool
	hasErrors atomic.Bool

	mu     sync.Mutex
	since  time.Time
	logged map[string]bool
}

func newServerLog(next slog.Handler, count prometheus.Counter, onFatal func()) *serverLog {
	return &serverLog{Handler: next, count: count, onFatal: onFatal, logged: map[string]bool{}}
}

// Enabled lets every line be counted, whatever the log's level is.
func (*serverLog) Enabled(context.Context, slog.Level) bool { return true }

func (l *serverLog) Handle(ctx context.Context, line slog.Record) error {
	switch {
	case line.Level >= temporalserver.LevelFatal:
		l.onFatal()
		line.Level = slog.LevelError
		return l.Handler.Handle(ctx, line)
	case l.stopping.Load():
		line.Level = slog.LevelDebug
	default:
		if l.count.Inc(); line.Level >= slog.LevelError {
			l.hasErrors.Store(true)
		}
		// The service recovers from these by itself, and has its own errors for when it does not.
		line.Level = slog.LevelWarn
	}
	if !l.Handler.Enabled(ctx, line.Level) || l.isRepeat(line.Message) {
		return nil
	}
	return l.Handler.Handle(ctx, line)
}

func (l *serverLog) isRepeat(message string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.since) > repeatAfter {
		clear(l.logged)
		l.since = time.Now()
	}
	if l.logged[message] || len(l.logged) >= maxMessages {
		return true
	}
	l.logged[message] = true
	return false
}
