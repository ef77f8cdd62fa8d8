package api

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestVisitorsShareOnePingASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pings, readOnly := 0, errors.New("read-only")
		ping := shared(func(ctx context.Context) error {
			if pings++; pings > 1 {
				return readOnly
			}
			return ctx.Err()
		})
		gone, hangUp := context.WithCancel(t.Context())
		hangUp()
		var visitors sync.WaitGroup
		for range 100 {
			visitors.Go(func() { assert.NoError(t, ping(gone)) })
		}
		visitors.Wait()
		time.Sleep(time.Second)
		assert.Equal(t, readOnly, ping(t.Context()))
		assert.Equal(t, 2, pings)
	})
}
