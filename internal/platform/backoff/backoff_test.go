package backoff

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestPausesGrowUpToTheLimit(t *testing.T) {
	doubling := Policy{Initial: time.Second, Max: time.Minute}
	for failures, want := range map[int]time.Duration{0: time.Second, 1: time.Second, 2: 2 * time.Second, 6: 32 * time.Second, 7: time.Minute, math.MaxInt: time.Minute} {
		assert.Equal(t, want, doubling.After(failures), "after %d failures", failures)
	}
	assert.Equal(t, 25*time.Second, Policy{Initial: time.Second, Max: time.Minute, Factor: 5}.After(3))
}

func TestJitterNeverCutsAPauseThatWasAskedFor(t *testing.T) {
	policy := Policy{Initial: 10 * time.Second, Max: time.Minute}
	for range 100 {
		assert.InDelta(t, 9*time.Second, policy.Jittered(1, 0), float64(time.Second))
		assert.Equal(t, 30*time.Second, policy.Jittered(1, 30*time.Second))
		assert.Equal(t, time.Minute, policy.Jittered(1, time.Hour))
	}
}
