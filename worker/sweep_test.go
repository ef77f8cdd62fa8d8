package worker

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/models"
)

func TestWorkIsOverdueThreeSweepsAfterItsAttemptWasDue(t *testing.T) {
	call := func(outcome models.Outcome) func(*models.Ledger) {
		return func(l *models.Ledger) {
			call, _ := l.BeginCall(l.Step, time.Minute)
			l.EndCall(call, outcome)
		}
	}
	const never = 24 * time.Hour
	for name, c := range map[string]struct {
		and func(*models.Ledger)
		due time.Duration
	}{
		"it was never tried":         {func(*models.Ledger) {}, 0},
		"a probe was never made":     {func(l *models.Ledger) { l.MoveDelivery(models.PeerBackend, models.DeliveryExpedited) }, 0},
		"a report was never tried":   {call(models.Outcome{Verdict: &models.Verdict{}}), 0},
		"it has failed":              {call(models.Outcome{Failure: "500"}), 5 * time.Second},
		"a pause was asked for":      {call(models.Outcome{Failure: "429", RetryAfter: time.Hour}), time.Hour},
		"a call is under way":        {func(l *models.Ledger) { _, _ = l.BeginCall(l.Step, time.Minute) }, time.Minute},
		"the circuit is open":        {func(l *models.Ledger) { l.MoveDelivery(models.PeerBackend, models.DeliveryCircuitOpen) }, never},
		"it will be completed later": {call(models.Outcome{}), never},
		"a workflow has it":          {func(l *models.Ledger) { _, _ = l.BeginDelegation(l.Step, time.Minute) }, never},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRelay()
			l := newStart(t)
			c.and(l)
			l.Balance()
			time.Sleep(c.due + 30*time.Second)
			assert.False(t, r.isOverdue(l.Subscription), name)
			time.Sleep(time.Second)
			assert.Equal(t, c.due != never, r.isOverdue(l.Subscription), name)
		})
	}
}

func TestWorkThatWaitsForASlotIsNotOverdue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, l := newRelay(), newStart(t)
		for range 2 {
			go func() { _, _ = r.Traffic.Acquire(t.Context(), outages.Backend, traffic.Ordinary, false) }()
		}
		time.Sleep(time.Hour)
		assert.False(t, r.isOverdue(l.Subscription))
	})
}

func newRelay() *Relay {
	settings := func() traffic.Settings {
		return traffic.Settings{Backoff: backoff.Policy{Initial: 5 * time.Second, Max: time.Hour}}
	}
	return &Relay{
		Traffic:  traffic.New(traffic.Config{Limit: 1, Works: true, Settings: settings}),
		Settings: func() RelaySettings { return RelaySettings{SweepEvery: 10 * time.Second} },
	}
}

func newStart(t *testing.T) *models.Ledger {
	l, _, err := models.Start(models.Order{Location: "cz"}, models.Request{}, time.Now())
	require.NoError(t, err)
	l.Revision = time.Now().UnixMicro()
	return l
}
