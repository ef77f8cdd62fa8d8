package traffic

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
)

func TestBreakerTripsOnFiveFirstFailuresAndBecomesCertainLater(t *testing.T) {
	c := New(Config{Shared: outages.Table{}, Settings: func() Settings { return Settings{ProbeEvery: time.Second} }})
	next := 0
	fail := func(times int, evidence Evidence, first bool) (outage outages.Outage, trips bool) {
		for range times {
			require.False(t, trips, "it tripped early")
			next++
			outage, trips = c.count(outages.Backend, sighting{fmt.Sprint(next), evidence}, first)
		}
		return outage, trips
	}
	fail(20, Unavailable, false)
	fail(20, OwnFault, true)
	fail(4, Unreachable, true)
	c.Succeeded(outages.Backend, 0)
	fail(1, Unclear, true)
	outage, trips := fail(4, Unreachable, true)
	require.True(t, trips)
	assert.False(t, outage.Certain)

	c.conditions.Outages = []outages.Outage{outage}
	fail(9, Unclear, true)
	later, trips := fail(5, Unreachable, false)
	assert.Equal(t, []any{true, true, outage.Since}, []any{trips, later.Certain, later.Since})
}
