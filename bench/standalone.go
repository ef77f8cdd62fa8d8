package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
)

// standalone is gpmbridge-standalone on SQLite, with its default settings.
const standalone = "gpmbridge-standalone"

// measureStandalone sells 10,000 subscriptions, and then sees what the process needs with them.
func (l *lab) measureStandalone(ctx context.Context, _ size) error {
	const subscriptions, step = 10_000, 1000
	return l.with(standalone, func(c *contender) error {
		var total time.Duration
		for sold := 0; sold < subscriptions; sold += step {
			took, err := l.finish(ctx, c, step)
			if err != nil {
				return err
			}
			total += took
			fmt.Fprintf(os.Stderr, "standalone: %d subscriptions after %s\n", sold+step, total.Round(time.Second))
		}
		l.results.add("finished_per_second", standalone, subscriptions/total.Seconds())
		if err := errors.Join(l.timeSingles(ctx, standalone, c, 11), l.weigh(c)); err != nil {
			return err
		}
		c.Stop(syscall.SIGTERM)
		began := time.Now()
		if err := c.Start(); err != nil {
			return err
		}
		l.results.add("standalone", "seconds to start", time.Since(began).Seconds())
		return nil
	})
}

func (l *lab) weigh(c *contender) error {
	for name, file := range map[string]string{"MB of database": "gpmbridge.db", "MB of Temporal's data": "temporal/temporal.db"} {
		info, err := os.Stat(filepath.Join(c.Dir, file))
		if err != nil {
			return err
		}
		l.results.add("standalone", name, float64(info.Size())/1e6)
	}
	process, err := procfs.NewProc(c.PID())
	if err != nil {
		return fmt.Errorf("only Linux tells a process's peak memory: %w", err)
	}
	status, err := process.NewStatus()
	l.results.add("peak_memory_mb", standalone, float64(status.VmHWM)/1e6)
	return err
}
