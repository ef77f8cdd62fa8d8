package traffic

import (
	"context"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
)

func TestUrgentCallsGoFirstAndNoPriorityStarves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(Config{Limit: 1})
		release, err := c.Acquire(t.Context(), outages.Backend, Ordinary, false)
		require.NoError(t, err)
		var order strings.Builder
		for _, letter := range "rrooooUUUUUUUU" {
			go func() {
				release, _ := c.Acquire(t.Context(), outages.Backend, Priority(strings.IndexRune("U-or", letter)), false)
				order.WriteRune(letter)
				release()
			}()
		}
		synctest.Wait()
		release()
		synctest.Wait()
		assert.Equal(t, "UUUor", order.String()[:5])
		assert.Equal(t, 14, order.Len())
		assert.Less(t, strings.LastIndex(order.String(), "r"), strings.LastIndex(order.String(), "U"))
	})
}

func TestRetriesLeaveRoomAndNothingPassesTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(Config{Limit: 16, Works: true})
		entered := func(destination outages.Destination, priority Priority, tries int) (count int) {
			for range tries {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				if _, err := c.Acquire(ctx, destination, priority, true); err == nil {
					count++
				}
				cancel()
			}
			return count
		}
		assert.Equal(t, 14, entered(outages.Backend, Retry, 20))
		assert.Equal(t, 2, entered(outages.Backend, Ordinary, 20))
		assert.Equal(t, 0, entered(outages.Backend, Urgent, 1))
		assert.Equal(t, 16, entered(outages.GPM("cz"), Ordinary, 20))
		_, room := c.Capacity(outages.Backend)
		assert.Equal(t, readyAhead, room, "those that gave up are not counted")
	})
}

func TestGPMIsKeptWaitingOnlyWhereItCanPay(t *testing.T) {
	const wait = 3 * time.Second
	c := New(Config{Limit: 64})
	waited := 0
	for c.WorthWaiting(outages.Backend, wait, false) {
		waited++
	}
	assert.Equal(t, 60, waited)
	assert.True(t, c.WorthWaiting(outages.Backend, wait, true), "a cease passes the backlog")

	c = New(Config{Limit: 64})
	c.Succeeded(outages.Backend, 4*time.Second)
	assert.True(t, c.WorthWaiting(outages.Backend, wait, false), "one slow call is no slow backend")
	c.Succeeded(outages.Backend, 4*time.Second)
	assert.False(t, c.WorthWaiting(outages.Backend, wait, true))
	c.Succeeded(outages.Backend, time.Millisecond)
	assert.True(t, c.WorthWaiting(outages.Backend, wait, false))
	c.SetTemporalDown(true)
	assert.False(t, c.WorthWaiting(outages.Backend, wait, true))
}

func TestRetriesThatHangLeaveMostSlotsToOtherWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(Config{Limit: 8})
		call := func(priority Priority, length time.Duration) {
			release, err := c.Acquire(t.Context(), outages.Backend, priority, false)
			if err == nil {
				time.AfterFunc(length, release)
			}
		}
		for range 100 {
			go call(Retry, 5*time.Second)
		}
		synctest.Wait()
		began := time.Now()
		var healthy sync.WaitGroup
		for range 600 {
			healthy.Go(func() { call(Ordinary, 100*time.Millisecond) })
		}
		call(UrgentRetry, 0)
		assert.Equal(t, 5*time.Second, time.Since(began), "a cease's retry takes the first slot that a retry leaves")
		healthy.Wait()
		assert.Less(t, time.Since(began), 15*time.Second, "one slot for five seconds, and then six")
	})
}
