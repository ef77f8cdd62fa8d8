// Package jobs runs the service's background work, and tells Prometheus when each job last succeeded.
package jobs

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// pauseAfterFailure is the least.
const pauseAfterFailure = time.Second

// A Job is work that is done again and again. Every process runs it, so it must be safe beside itself.
type Job struct {
	// Name labels it in the metrics and the log.
	Name string
	// Every gives the pause after a run. It is asked each time, so a reload may change it.
	Every func() time.Duration
	// Wake, which is optional, cuts a pause short.
	Wake <-chan struct{}
	// Run makes one pass. With nothing to do, it succeeds.
	Run func(context.Context) error
}

// Every is an interval that never changes.
func Every(interval time.Duration) func() time.Duration {
	return func() time.Duration { return interval }
}

// A Runner runs jobs. It is a [prometheus.Collector].
type Runner struct {
	lastSuccess, interval *prometheus.GaugeVec
}

// NewRunner makes a runner.
func NewRunner() *Runner {
	gauge := func(name, help string) *prometheus.GaugeVec {
		// Prometheus has a label "job" of its own.
		return prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, []string{"name"})
	}
	return &Runner{
		lastSuccess: gauge("gpmbridge_job_last_success_timestamp_seconds", "When a background job last succeeded or, until it has, when it was started."),
		interval:    gauge("gpmbridge_job_interval_seconds", "The pause between two runs of a background job."),
	}
}

// Describe is for Prometheus.
func (r *Runner) Describe(out chan<- *prometheus.Desc) {
	r.lastSuccess.Describe(out)
	r.interval.Describe(out)
}

// Collect is for Prometheus.
func (r *Runner) Collect(out chan<- prometheus.Metric) {
	r.lastSuccess.Collect(out)
	r.interval.Collect(out)
}

// Run runs jobs side by side, each at once and then after its pause, until ctx ends.
func (r *Runner) Run(ctx context.Context, log *slog.Logger, jobs ...Job) {
	var running sync.WaitGroup
	for _, job := range jobs {
		running.Go(func() { r.repeat(ctx, log, job) })
	}
	running.Wait()
}

func (r *Runner) repeat(ctx context.Context, log *slog.Logger, job Job) {
	lastSuccess := r.lastSuccess.WithLabelValues(job.Name)
	lastSuccess.SetToCurrentTime()
	for failures := 0; ctx.Err() == nil; {
		err := runOnce(ctx, job)
		pause, wake := job.Every(), job.Wake
		r.interval.WithLabelValues(job.Name).Set(pause.Seconds())
		switch {
		case err == nil:
			if lastSuccess.SetToCurrentTime(); failures > 0 {
				log.Info("A background job works again", "job", job.Name)
			}
			failures = 0
		case ctx.Err() == nil:
			if failures++; failures&(failures-1) == 0 { // The 1st, 2nd, 4th, 8th…
				log.Warn("A background job failed, and will run again", "job", job.Name, "failures", failures, "error", err)
			}
			// A signal would only make it fail faster.
			pause, wake = max(pause, pauseAfterFailure), nil
		}
		select {
		case <-ctx.Done():
		case <-wake:
		case <-time.After(pause):
		}
	}
}

func runOnce(ctx context.Context, job Job) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return job.Run(ctx)
}

// Signal wakes whoever waits on a channel with room for one, and never blocks.
func Signal(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
