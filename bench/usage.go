package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/prometheus/procfs"
)

// processorTimes gives the seconds that each party has used so far. Only Linux tells.
func (l *lab) processorTimes(c *contender) map[string]float64 {
	parties := map[int]string{c.PID(): "service", l.temporal.PID(): "temporal", l.postgres.PID(): "postgres", os.Getpid(): "load_and_peers"}
	times := map[string]float64{}
	processes, _ := procfs.AllProcs()
	for _, process := range processes {
		stat, err := process.Stat()
		switch {
		case err != nil: // It has just exited.
		case stat.PID == l.postgres.PID():
			const ticksPerSecond = 100
			times["postgres"] += stat.CPUTime() + float64(stat.CUTime+stat.CSTime)/ticksPerSecond
		case stat.PPID == l.postgres.PID():
			times["postgres"] += stat.CPUTime()
		case parties[stat.PID] != "":
			times[parties[stat.PID]] += stat.CPUTime()
		}
	}
	return times
}

// measureMemory lets orders pile up behind a dead backend, each with a workflow that keeps trying.
func (l *lab) measureMemory(ctx context.Context, _ size) error {
	l.backendDown.Store(true)
	defer l.backendDown.Store(false)
	return l.with("gpmbridge", func(c *contender) error {
		sent := 0
		for _, waiting := range []int{0, 2000, 10_000} {
			fmt.Fprintf(os.Stderr, "memory with %d orders waiting\n", waiting)
			if _, _, err := l.burst(ctx, c, waiting-sent); err != nil {
				return err
			}
			sent = waiting
			if err := l.awaitRelay(ctx, c); err != nil {
				return err
			}
			process, err := procfs.NewProc(c.PID())
			if err != nil {
				return fmt.Errorf("only Linux tells a process's peak memory: %w", err)
			}
			status, err := process.NewStatus()
			if err != nil {
				return err
			}
			l.results.add("peak_memory_mb", fmt.Sprint(waiting, " waiting"), float64(status.VmHWM)/1e6)
		}
		return nil
	})
}

func (l *lab) awaitRelay(ctx context.Context, c *contender) error {
	for {
		if err := sleep(ctx, 3*time.Second); err != nil {
			return err
		}
		scrape, err := l.call(ctx, http.MethodGet, c.admin+"/metrics", "", http.StatusOK)
		if err != nil || strings.Contains(string(scrape), "\ngpmbridge_relay_backlog 0\n") {
			return err
		}
	}
}
