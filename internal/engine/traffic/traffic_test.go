package traffic

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/store"
)

const syncWait, slowCall = 3 * time.Second, 4 * time.Second

// twoProcesses share a new database.
func twoProcesses(t *testing.T) (one, other *Control) {
	s, err := store.Open(t.Context(), store.Config{URL: testenv.SQLite(t)})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	require.NoError(t, s.Migrate(t.Context()))
	return New(Config{DB: s.Tables(), Limit: 64}), New(Config{DB: s.Tables(), Limit: 64})
}

// look is one round of Run.
func look(t *testing.T, c *Control) error {
	stored, err := c.read(t.Context())
	require.NoError(t, err)
	return c.publishPace(t.Context(), stored)
}

// duringNextRead has something happen after the database has answered, and before the process has the answer.
func duringNextRead(c *Control, meanwhile func()) {
	read := c.shared.Read
	c.shared.Read = func(ctx context.Context, query func(*gorm.DB) error) error {
		c.shared.Read = read
		defer meanwhile()
		return read(ctx, query)
	}
}

func TestMeasuredPaceHoldsUntilTheStoreHasANewerOne(t *testing.T) {
	one, other := twoProcesses(t)
	one.Succeeded(Backend, slowCall)
	duringNextRead(one, func() { one.Succeeded(Backend, slowCall) })
	for range 2 {
		require.NoError(t, look(t, one))
		assert.False(t, one.WorthWaiting(syncWait, true))
	}
	require.NoError(t, look(t, other))
	assert.False(t, other.WorthWaiting(syncWait, true), "it has heard")

	other.Succeeded(Backend, time.Millisecond)
	other.Succeeded(Backend, time.Millisecond)
	for _, c := range []*Control{other, one} {
		require.NoError(t, look(t, c))
		assert.True(t, c.WorthWaiting(syncWait, true), "the backend is quick again")
	}
}

func TestPaceThatCouldNotBeStoredIsKeptAndStoredLater(t *testing.T) {
	one, other := twoProcesses(t)
	one.Succeeded(Backend, slowCall)
	one.Succeeded(Backend, slowCall)
	write := one.shared.Write
	one.shared.Write = func(context.Context, func(*gorm.DB) error) error { return errors.New("read-only") }
	require.Error(t, look(t, one))

	one.shared.Write = write
	for _, c := range []*Control{one, other} {
		require.NoError(t, look(t, c))
		assert.False(t, c.WorthWaiting(syncWait, true))
	}
}

func TestSlowReadDoesNotUndoALaterOne(t *testing.T) {
	c, _ := twoProcesses(t)
	duringNextRead(c, func() {
		require.NoError(t, c.shared.trip(t.Context(), Outage{Destination: Backend, Since: time.Now(), Certain: true}))
		require.NoError(t, look(t, c))
	})
	require.NoError(t, look(t, c))
	assert.False(t, c.WorthWaiting(syncWait, true), "the backend is down")
}
