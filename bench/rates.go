package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"
)

// measureFinishing sends each design single orders and then a burst, with everything running.
func (l *lab) measureFinishing(ctx context.Context, amount size) error {
	designs := []string{"gpmbridge", "textbook", "queue"}
	for round := range amount.rounds {
		for _, design := range designs {
			fmt.Fprintf(os.Stderr, "round %d of %d: %s\n", round+1, amount.rounds, design)
			if err := l.warm(ctx, design, func(c *contender) error { return l.finishOrders(ctx, design, c, amount) }); err != nil {
				return fmt.Errorf("%s: %w", design, err)
			}
		}
		// Temporal tidies up for a while after a burst, so no design always follows the same one.
		designs = slices.Concat(designs[1:], designs[:1])
	}
	return nil
}

func (l *lab) finishOrders(ctx context.Context, design string, c *contender, amount size) error {
	if err := l.timeSingles(ctx, design, c, amount.singles); err != nil {
		return err
	}
	return l.finishBurst(ctx, design, c, amount.burst)
}

func (l *lab) finishBurst(ctx context.Context, design string, c *contender, count int) error {
	before, began := l.processorTimes(c), time.Now()
	ids, took, err := l.burst(ctx, c, count)
	if err != nil {
		return err
	}
	last, err := l.reports.await(ctx, ids...)
	if err != nil {
		return err
	}
	l.results.add("accepted_per_second", design, float64(len(ids))/took.Seconds())
	l.results.add("finished_per_second", design, float64(len(ids))/last.Sub(began).Seconds())
	for process, used := range l.processorTimes(c) {
		l.results.add("cpu_ms_per_order_in_"+process, design, (used-before[process])*1000/float64(len(ids)))
	}
	return nil
}

func (l *lab) timeSingles(ctx context.Context, design string, c *contender, count int) error {
	var times []float64
	for range count {
		if err := sleep(ctx, 100*time.Millisecond); err != nil {
			return err
		}
		began := time.Now()
		id, err := l.order(ctx, c)
		if err != nil {
			return err
		}
		reported, err := l.reports.await(ctx, id)
		if err != nil {
			return err
		}
		times = append(times, reported.Sub(began).Seconds()*1000)
	}
	l.results.add("order_to_report_ms", design, median(times))
	return nil
}

// measureIntake floods gpmbridge and the floor with Temporal stopped.
func (l *lab) measureIntake(ctx context.Context, amount size) error {
	return l.flood(ctx, amount, "gpmbridge", "floor")
}

func (l *lab) flood(ctx context.Context, amount size, designs ...string) error {
	l.temporal.Kill()
	for round := range amount.intakeRounds {
		fmt.Fprintf(os.Stderr, "round %d of %d with Temporal stopped\n", round+1, amount.intakeRounds)
		for _, design := range designs {
			err := l.with(design, func(c *contender) error {
				if _, _, err := l.burst(ctx, c, amount.flood/10); err != nil {
					return err
				}
				_, took, err := l.burst(ctx, c, amount.flood)
				l.results.add("accepted_per_second_without_temporal", design, float64(amount.flood)/took.Seconds())
				return err
			})
			if err != nil {
				return fmt.Errorf("%s: %w", design, err)
			}
		}
		slices.Reverse(designs)
	}
	return nil
}
