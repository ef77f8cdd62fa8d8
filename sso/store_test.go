package sso

import (
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOneOfManyCallersPutsAndOneTakes(t *testing.T) {
	var store MemoryStore
	count := func(succeeds func() bool) int64 {
		var group sync.WaitGroup
		var total atomic.Int64
		for range 50 {
			group.Go(func() {
				if succeeds() {
					total.Add(1)
				}
			})
		}
		group.Wait()
		return total.Load()
	}
	assert.EqualValues(t, 1, count(func() bool {
		stored, err := store.Put(t.Context(), "k", []byte("v"), time.Now().Add(time.Hour))
		return err == nil && stored
	}))
	assert.EqualValues(t, 1, count(func() bool {
		value, found, err := store.Take(t.Context(), "k")
		return err == nil && found && string(value) == "v"
	}))
}

func TestExpiredEntriesLeaveTheMemoryStore(t *testing.T) {
	var store MemoryStore
	for i := range 1000 {
		_, err := store.Put(t.Context(), strconv.Itoa(i), nil, time.Now().Add(-time.Second))
		require.NoError(t, err)
	}
	assert.Less(t, len(store.entries), 10)
	_, found, err := store.Take(t.Context(), "999")
	require.NoError(t, err)
	assert.False(t, found)
}
