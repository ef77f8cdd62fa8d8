package notices

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// play looks once a second at the cases that there are by then, and returns what was sent when.
func play(name string, length time.Duration, cases func(elapsed time.Duration, start time.Time) []alert) (sent []string) {
	var e incident
	t, start := topics[slices.IndexFunc(topics, func(t topic) bool { return t.name == name })], time.Unix(1e9, 0)
	for elapsed := time.Duration(0); elapsed < length; elapsed += time.Second {
		if due := e.follow(t, cases(elapsed, start), start.Add(elapsed)); due != nil {
			sent = append(sent, fmt.Sprint(elapsed, " ", map[bool]string{true: "clear "}[due.allClear], due.Count))
		}
	}
	return sent
}

func TestAnOutageMakesAFewNoticesAndOneAllClear(t *testing.T) {
	assert.Equal(t, []string{"2s 1", "1m2s 7", "6m2s 37", "20m3s clear 37"}, play("work", time.Hour, func(elapsed time.Duration, start time.Time) (all []alert) {
		// A new one is stuck every ten seconds, and at one moment none is.
		for since := time.Duration(0); since <= elapsed && elapsed < 20*time.Minute && elapsed != 10*time.Minute; since += 10 * time.Second {
			all = append(all, alert{Key: since.String(), Since: start.Add(since)})
		}
		return all
	}))
}

func TestWhatFixesItselfAtOnceIsNoNews(t *testing.T) {
	assert.Empty(t, play("work", time.Minute, func(elapsed time.Duration, start time.Time) []alert {
		return []alert{{Key: "a", Since: start}}[:max(0, 1-elapsed/gatherFor)]
	}))
}

func TestEachApprovalIsToldOnce(t *testing.T) {
	assert.Equal(t, []string{"2s 1", "7s 2", "2h0m2s 1", "2h0m7s 1"}, play(approval, 3*time.Hour, func(elapsed time.Duration, start time.Time) (all []alert) {
		for _, since := range []time.Duration{0, 3 * time.Second, 4 * time.Second, 2 * time.Hour, 2*time.Hour + 3*time.Second} {
			if since <= elapsed {
				all = append(all, alert{Key: since.String(), Since: start.Add(since)})
			}
		}
		return all
	}))
}
