package standalone

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gpmbridge/gpmbridge/internal/server/temporalserver"
)

const (
	// repeatAfter keeps a failure that the server meets for every task from filling the log.
	repeatAfter = time.Minute
	// maxMessages bounds how many different ones are logged in that time.
	maxMessages = 100
)

// The levels of the server's lines. At a start it warns of features that we leave off, and at a stop of each request
// that is cut off. Its errors are mostly ones that it recovers from, and the service has its own for the others.
const (
	whileStarting = slog.LevelInfo
	whileRunning  = slog.LevelWarn
	whileStopping = slog.LevelDebug
)

// A serverLog passes the server's warnings on to the service's log, without repeats.
type serverLog struct {
	slog.Handler
	count     prometheus.Counter
	onFatal   func()
	level     slog.LevelVar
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
	if line.Level >= temporalserver.LevelFatal {
		l.onFatal()
		line.Level = slog.LevelError
		return l.Handler.Handle(ctx, line)
	}
	level := l.level.Level()
	if level == whileRunning {
		if l.count.Inc(); line.Level >= slog.LevelError {
			l.hasErrors.Store(true)
		}
	}
	line.Level = level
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
