// Package backoff says how long to pause after a failure.
package backoff

import (
	"math/rand/v2"
	"time"
)

// A Policy has a first pause, and makes each next one longer, up to Max.
type Policy struct {
	Initial, Max time.Duration
	// Factor is 2 unless it is set.
	Factor int
}

// After is the pause that follows some failures in a row.
func (p Policy) After(failures int) time.Duration {
	pause := p.Initial
	for ; failures > 1 && pause < p.Max; failures-- {
		pause *= time.Duration(max(p.Factor, 2))
	}
	return min(pause, p.Max)
}

// Jittered is up to a fifth shorter than [Policy.After], so that a backlog does not come back all at once.
// It is no shorter than the pause that the other end asked for, unless that is over Max.
func (p Policy) Jittered(failures int, retryAfter time.Duration) time.Duration {
	pause := p.After(failures)
	return max(pause-rand.N(pause/5+1), min(retryAfter, p.Max))
}
