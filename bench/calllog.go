package main

import (
	"context"
	"fmt"
	"os"
	"slices"
)

// The two designs that differ only in lifecycle.keep_calls.
const (
	withCallLog    = "gpmbridge-with-call-log"
	withoutCallLog = "gpmbridge-without-call-log"
)

// measureCallLog has the two take turns at finishing, and then at accepting with Temporal stopped.
func (l *lab) measureCallLog(ctx context.Context, amount size) error {
	designs := []string{withCallLog, withoutCallLog}
	for round := range amount.intakeRounds {
		fmt.Fprintf(os.Stderr, "round %d of %d with and without the log of calls\n", round+1, amount.intakeRounds)
		for _, design := range designs {
			if err := l.warm(ctx, design, func(c *contender) error { return l.finishBurst(ctx, design, c, amount.burst) }); err != nil {
				return fmt.Errorf("%s: %w", design, err)
			}
		}
		slices.Reverse(designs)
	}
	amount.flood = max(amount.flood, 6000) // A shorter flood could end between two writes of the log.
	return l.flood(ctx, amount, designs...)
}
