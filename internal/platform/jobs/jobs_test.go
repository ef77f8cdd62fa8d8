package jobs

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/assert"
)

func TestOnlyASuccessMovesTheMetricAndNoJobStopsAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		runner, began := NewRunner(), float64(time.Now().Unix())
		ctx, stop := context.WithTimeout(t.Context(), 10*time.Minute+time.Millisecond)
		defer stop()
		panics := 0
		runner.Run(ctx, slog.New(slog.DiscardHandler),
			Job{Name: "healthy", Every: Every(time.Minute), Run: func(context.Context) error { return nil }},
			Job{Name: "failing", Every: Every(time.Minute), Run: func(context.Context) error { return errors.New("no") }},
			Job{Name: "hanging", Every: Every(time.Minute), Run: func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }},
			Job{Name: "panicking", Every: Every(time.Minute), Run: func(context.Context) error { panics++; panic("no") }},
		)
		assert.Equal(t, began+600, testutil.ToFloat64(runner.lastSuccess.WithLabelValues("healthy")))
		for _, name := range []string{"failing", "hanging", "panicking"} {
			assert.Equal(t, began, testutil.ToFloat64(runner.lastSuccess.WithLabelValues(name)), name)
		}
		assert.Equal(t, 11, panics)
	})
}

func TestASignalCutsThePauseShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var runs atomic.Int64
		wake := make(chan struct{}, 1)
		go NewRunner().Run(t.Context(), slog.New(slog.DiscardHandler), Job{Name: "woken", Every: Every(time.Hour), Wake: wake, Run: func(context.Context) error {
			runs.Add(1)
			return nil
		}})
		synctest.Wait()
		Signal(wake)
		synctest.Wait()
		assert.EqualValues(t, 2, runs.Load())
	})
}
