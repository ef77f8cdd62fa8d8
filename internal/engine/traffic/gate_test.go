package traffic

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestUrgentCallsGoFirstAndNoRankStarves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(Config{Limit: 1})
		leave, err := c.Enter(t.Context(), Backend, Ordinary, false)
		require.NoError(t, err)
		var order strings.Builder
		for _, letter := range "rrooooUUUUUUUU" {
			go func() {
				leave, _ := c.Enter(t.Context(), Backend, Rank(strings.IndexRune("Uor", letter)), false)
				order.WriteRune(letter)
				leave()
			}()
		}
		synctest.Wait()
		leave()
		synctest.Wait()
		assert.Equal(t, "UUUor", order.String()[:5])
		assert.Equal(t, 14, order.Len())
		assert.Less(t, strings.LastIndex(order.String(), "r"), strings.LastIndex(order.String(), "U"))
	})
}

func TestRetriesLeaveRoomAndNothingPassesTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(Config{Limit: 16, Works: true})
		entered := func(destination Destination, rank Rank, tries int) (count int) {
			for range tries {
				ctx, cancel := context.WithTimeout(t.Context(), time.Second)
				if _, err := c.Enter(ctx, destination, rank, true); err == nil {
					count++
				}
				cancel()
			}
			return count
		}
		assert.Equal(t, 14, entered(Backend, Retry, 20))
		assert.Equal(t, 2, entered(Backend, Ordinary, 20))
		assert.Equal(t, 0, entered(Backend, Urgent, 1))
		assert.Equal(t, 16, entered(GPM("cz"), Ordinary, 20))
		_, room := c.Room()
		assert.Equal(t, readyAhead, room, "those that gave up are not counted")
	})
}

func TestGPMIsKeptWaitingOnlyWhereItCanPay(t *testing.T) {
	const wait = 3 * time.Second
	c := New(Config{Limit: 64})
	waited := 0
	for c.WorthWaiting(wait, false) {
		waited++
	}
	assert.Equal(t, 60, waited)
	assert.True(t, c.WorthWaiting(wait, true), "a cease passes the backlog")

	c = New(Config{Limit: 64})
	c.Succeeded(Backend, 4*time.Second)
	assert.True(t, c.WorthWaiting(wait, false), "one slow call is no slow backend")
	c.Succeeded(Backend, 4*time.Second)
	assert.False(t, c.WorthWaiting(wait, true))
	c.Succeeded(Backend, time.Millisecond)
	assert.True(t, c.WorthWaiting(wait, false))
	c.SetTemporalDown(true)
	assert.False(t, c.WorthWaiting(wait, true))
}
