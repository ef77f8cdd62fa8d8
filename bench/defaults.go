package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/gpmbridge/gpmbridge/config"
)

// measureDefaults sends a burst from many clients at once, as GPM might, to gpmbridge with its default sync_wait.
func (l *lab) measureDefaults(ctx context.Context, amount size) error {
	for round := range amount.slowRounds {
		for _, design := range []string{byDefault, "gpmbridge", "textbook"} {
			fmt.Fprintf(os.Stderr, "round %d of %d from %d clients: %s\n", round+1, amount.slowRounds, manyClients, design)
			if err := l.warm(ctx, design, func(c *contender) error { return l.rush(ctx, design, c, amount) }); err != nil {
				return fmt.Errorf("%s: %w", design, err)
			}
		}
	}
	return nil
}

func (l *lab) rush(ctx context.Context, design string, c *contender, amount size) error {
	count := amount.rush
	if design == "textbook" {
		count = manyClients // It answers no faster for being sent more.
	}
	if design == byDefault {
		if err := l.timeSingles(ctx, design, c, amount.singles); err != nil {
			return err
		}
	}
	began := time.Now()
	ids, took, err := l.burstFrom(ctx, c, manyClients, count)
	if err != nil {
		return err
	}
	l.results.add("accepted_per_second_from_400", design, float64(count)/took.Seconds())
	if design != byDefault || amount.quick {
		return nil
	}
	last, err := l.reports.await(ctx, ids...)
	l.results.add("finished_per_second_from_400", design, float64(count)/last.Sub(began).Seconds())
	return err
}

// measureSlowBackend compares what is finished with what worker.concurrency calls at a time would allow.
func (l *lab) measureSlowBackend(ctx context.Context, amount size) error {
	const takes, waves = 1500 * time.Millisecond, 12
	limit := config.Default().Worker.Concurrency
	for round := range amount.slowRounds {
		fmt.Fprintf(os.Stderr, "round %d of %d with a slow backend\n", round+1, amount.slowRounds)
		err := l.warm(ctx, "gpmbridge", func(c *contender) error {
			l.backendTakes.Store(int64(takes))
			defer l.backendTakes.Store(0)
			took, err := l.finish(ctx, c, waves*limit)
			l.results.add("finished_per_second_with_slow_backend", "gpmbridge", float64(waves*limit)/took.Seconds())
			l.results.add("finished_per_second_with_slow_backend", "the limit allows", float64(limit)/takes.Seconds())
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// measureSuspension asks for one just after 2,000 starts were accepted.
func (l *lab) measureSuspension(ctx context.Context, amount size) error {
	for round := range amount.slowRounds {
		fmt.Fprintf(os.Stderr, "round %d of %d: a suspension behind a backlog\n", round+1, amount.slowRounds)
		if err := l.warm(ctx, byDefault, func(c *contender) error { return l.suspendBehind(ctx, c, 2000) }); err != nil {
			return err
		}
	}
	return nil
}

func (l *lab) suspendBehind(ctx context.Context, c *contender, starts int) error {
	id, err := l.order(ctx, c)
	if err != nil {
		return err
	}
	if _, err := l.reports.await(ctx, id); err != nil {
		return err
	}
	arrived := make(chan int64, 1)
	l.onSuspension.Store(new(func() { arrived <- l.backendCalls.Load() }))
	defer l.onSuspension.Store(nil)
	before := l.backendCalls.Load()
	if _, _, err := l.burstFrom(ctx, c, manyClients, starts); err != nil {
		return err
	}
	asked := time.Now()
	if _, err := l.call(ctx, http.MethodPost, c.admin+"/v1/subscriptions/"+id+"/suspend", adminToken, http.StatusAccepted); err != nil {
		return err
	}
	select {
	case calls := <-arrived:
		l.results.add("suspension_behind_2000", "ms", time.Since(asked).Seconds()*1000)
		l.results.add("suspension_behind_2000", "starts that went first", float64(calls-before-1))
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// measureOutage has 500 orders come while the backend is down for two minutes.
func (l *lab) measureOutage(ctx context.Context, _ size) error {
	fmt.Fprintln(os.Stderr, "an outage of two minutes")
	return l.warm(ctx, byDefault, func(c *contender) error { return l.outage(ctx, c, "outage", 2*time.Minute) })
}

func (l *lab) outage(ctx context.Context, c *contender, figure string, lasts time.Duration) error {
	const orders = 500
	began := time.Now()
	ids, _, err := l.burstFrom(ctx, c, manyClients, orders)
	if err != nil {
		return err
	}
	last, err := l.reports.await(ctx, ids...)
	if err != nil {
		return err
	}
	fresh := last.Sub(began)

	l.backendDown.Store(true)
	defer l.backendDown.Store(false)
	before, began := l.backendCalls.Load(), time.Now()
	if ids, _, err = l.burstFrom(ctx, c, manyClients, orders); err != nil {
		return err
	}
	if err := sleep(ctx, time.Until(began.Add(lasts))); err != nil {
		return err
	}
	l.results.add(figure+"_calls_for_each_order", "gpmbridge", float64(l.backendCalls.Load()-before)/orders)
	l.backendDown.Store(false)
	back := time.Now()
	last, err = l.reports.await(ctx, ids...)
	l.results.add(figure+"_seconds_to_clear", "after an outage", last.Sub(back).Seconds())
	l.results.add(figure+"_seconds_to_clear", "fresh orders", fresh.Seconds())
	l.results.add(figure+"_seconds_to_clear", "allowed", (config.Default().Lifecycle.ProbeEvery + fresh*3/2).Seconds())
	return err
}
