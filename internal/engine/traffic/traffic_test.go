package traffic

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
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
	return New(Config{Shared: &faulty{Table: outages.Table{DB: s.Tables()}}, Limit: 64}), New(Config{Shared: &faulty{Table: outages.Table{DB: s.Tables()}}, Limit: 64})
}

// look is one run of the job.
func look(t *testing.T, c *Control) error {
	stored, err := c.read(t.Context())
	require.NoError(t, err)
	return c.publishLatency(t.Context(), outages.Backend, stored.Loads[outages.Backend].Latency)
}

// faulty is the database, with what a test has go wrong.
type faulty struct {
	outages.Table
	afterRead func()
	readOnly  bool
}

func (f *faulty) Conditions(ctx context.Context, destinations []outages.Destination) (outages.Conditions, error) {
	if meanwhile := f.afterRead; meanwhile != nil {
		f.afterRead = nil
		defer meanwhile()
	}
	return f.Table.Conditions(ctx, destinations)
}

func (f *faulty) NoteLatency(ctx context.Context, backend outages.Destination, latency time.Duration) error {
	if f.readOnly {
		return errors.New("read-only")
	}
	return f.Table.NoteLatency(ctx, backend, latency)
}

// duringNextRead has something happen after the database has answered, and before the process has the answer.
func duringNextRead(c *Control, meanwhile func()) { c.Shared.(*faulty).afterRead = meanwhile }

func TestMeasuredLatencyHoldsUntilTheStoreHasANewerOne(t *testing.T) {
	one, other := twoProcesses(t)
	one.Succeeded(outages.Backend, slowCall)
	duringNextRead(one, func() { one.Succeeded(outages.Backend, slowCall) })
	for range 2 {
		require.NoError(t, look(t, one))
		assert.False(t, one.WorthWaiting(outages.Backend, syncWait, true))
	}
	require.NoError(t, look(t, other))
	assert.False(t, other.WorthWaiting(outages.Backend, syncWait, true), "it has heard")

	other.Succeeded(outages.Backend, time.Millisecond)
	other.Succeeded(outages.Backend, time.Millisecond)
	for _, c := range []*Control{other, one} {
		require.NoError(t, look(t, c))
		assert.True(t, c.WorthWaiting(outages.Backend, syncWait, true), "the backend is quick again")
	}
}

func TestLatencyThatCouldNotBeStoredIsKeptAndStoredLater(t *testing.T) {
	one, other := twoProcesses(t)
	one.Succeeded(outages.Backend, slowCall)
	one.Succeeded(outages.Backend, slowCall)
	one.Shared.(*faulty).readOnly = true
	require.Error(t, look(t, one))

	one.Shared.(*faulty).readOnly = false
	for _, c := range []*Control{one, other} {
		require.NoError(t, look(t, c))
		assert.False(t, c.WorthWaiting(outages.Backend, syncWait, true))
	}
}

func TestSlowReadDoesNotUndoALaterOne(t *testing.T) {
	c, _ := twoProcesses(t)
	duringNextRead(c, func() {
		require.NoError(t, c.Shared.Open(t.Context(), outages.Outage{Destination: outages.Backend, Since: time.Now(), Certain: true}))
		require.NoError(t, look(t, c))
	})
	require.NoError(t, look(t, c))
	assert.False(t, c.WorthWaiting(outages.Backend, syncWait, true), "the backend is down")
}
