package bridge_test

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func probingEvery(every time.Duration) func(*config.Config) {
	return func(cfg *config.Config) { cfg.Lifecycle.ProbeEvery = every }
}

func orderMany(r *testrig.Rig, count int, outlets ...string) (ids []string) {
	for range count {
		ids = append(ids, r.Order(outlets...).SubscriptionID)
	}
	return ids
}

func awaitMetric(r *testrig.Rig, line string) {
	testenv.Until(r.T, line, func() bool { return strings.Contains(r.AsAdmin(http.MethodGet, "/metrics", "").Text, "\n"+line+"\n") })
}

func TestOutageHoldsWorkAcrossARestartAndOneProbeReleasesItAll(t *testing.T) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		r := testrig.Prepare(t, testrig.On(database), neverRetrying, probingEvery(2*time.Second))
		inProcess := bridge.Options{Provisioner: r.Backend}
		r.Start(inProcess)
		r.Backend.Answer(backend.Result{}, &backend.StatusError{StatusCode: http.StatusServiceUnavailable})
		ids := orderMany(r, 32)
		awaitMetric(r, `gpmbridge_outage_waiting{destination="backend"} 32`)

		r.Stop()
		r.Config.Lifecycle.SyncWait = time.Minute
		r.Start(inProcess)
		testenv.Until(t, "new work to be held without a call", func() bool {
			answer := r.Order()
			require.Equal(t, http.StatusCreated, answer.Status)
			ids = append(ids, answer.SubscriptionID)
			held := r.Until(answer.SubscriptionID, "a setback", (*models.Subscription).Failing)
			return held.Open[0].Attempts == 0 && strings.Contains(held.Holdup(), "outage")
		})

		r.Backend.Answer(backend.Result{}, nil)
		for _, id := range ids {
			r.Settles(id, models.Active)
		}
		awaitMetric(r, `gpmbridge_outage_seconds{destination="backend"} 0`)
	})
}

func TestBulkRetryThatIsUnderWayEndsNoOutage(t *testing.T) {
	t.Parallel()
	r := testrig.Prepare(t, neverRetrying, probingEvery(time.Hour))
	r.Start(bridge.Options{Provisioner: r.Backend})
	down := &backend.StatusError{StatusCode: http.StatusServiceUnavailable}
	r.Backend.Answer(backend.Result{}, down)
	ids := orderMany(r, 6)
	const waiting = `gpmbridge_outage_waiting{destination="backend"} 6`
	awaitMetric(r, waiting)

	arrived, answer := make(chan struct{}, len(ids)), make(chan struct{})
	r.Backend.AnswerBy(func(context.Context, backend.Event) (backend.Result, error) {
		arrived <- struct{}{}
		<-answer
		return backend.Result{}, down
	})
	require.Equal(t, http.StatusAccepted, r.AsAdmin(http.MethodPost, "/v1/retry", "").Status)
	for range ids {
		<-arrived
	}
	assert.Contains(t, r.AsAdmin(http.MethodGet, "/metrics", "").Text, waiting)
	close(answer)
	for _, id := range ids {
		r.Until(id, "it to be held again", func(s *models.Subscription) bool { return s.CallSetback.Summary().Held })
	}
}

func TestReportsHeldByGPMsOutageAllGoWhenItIsBack(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, neverRetrying, probingEvery(200*time.Millisecond))
	failReports(t, r, http.StatusBadGateway)
	ids := orderMany(r, 8)
	awaitMetric(r, `gpmbridge_outage_waiting{destination="gpm-cz"} 8`)
	r.GPM.ClearFaults()
	for _, id := range ids {
		r.Settles(id, models.Active)
	}
}

func TestOrdersThatFailByThemselvesHoldNobodyUpAndKeepTheirBackOff(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, neverRetrying, probingEvery(time.Hour))
	r.Backend.AnswerBy(func(_ context.Context, event backend.Event) (backend.Result, error) {
		if slices.Contains(event.Subscription.Outlets, "BAD") {
			return backend.Result{}, errOutOfDisk
		}
		return backend.Result{}, nil
	})
	bad := orderMany(r, 40, "BAD")
	tried := func(times int) {
		for _, id := range bad {
			r.Until(id, "a try", func(s *models.Subscription) bool { return s.Open[0].Attempts >= times && s.CallSetback.At != nil })
		}
	}
	tried(1)
	r.Active()
	tried(2) // Until that success, it looked like an outage.
	for range 3 {
		r.Active()
	}
	for _, id := range bad {
		assert.Len(t, r.Backend.Events(id), 2)
	}
	awaitMetric(r, `gpmbridge_outage_seconds{destination="backend"} 0`)
}

func TestSlowBackendIsNeverOverrunAndShowsNoFailure(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Worker.Concurrency = 3 })
	var open atomic.Int64
	var filled atomic.Bool
	r.Backend.AnswerBy(func(context.Context, backend.Event) (backend.Result, error) {
		defer open.Add(-1)
		now := open.Add(1)
		assert.LessOrEqual(t, now, int64(3))
		filled.CompareAndSwap(false, now == 3)
		time.Sleep(2500 * time.Millisecond)
		return backend.Result{}, nil
	})
	ids, temporal := orderMany(r, 6), dialTemporal(t, r)
	for _, id := range ids {
		r.Settles(id, models.Active)
		assert.Len(t, r.Backend.Events(id), 1)
		for _, event := range history(t, temporal, id) {
			assert.Nil(t, event.GetMarkerRecordedEventAttributes().GetFailure())
			assert.Nil(t, event.GetActivityTaskStartedEventAttributes().GetLastFailure())
		}
	}
	assert.True(t, filled.Load(), "the backend was never kept busy")
}

func TestCallThatTimedOutKeepsItsRoom(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Worker.Concurrency, cfg.Backend.Timeout = 1, time.Second })
	arrivals := make(chan time.Time, 100)
	r.Backend.AnswerBy(func(ctx context.Context, _ backend.Event) (backend.Result, error) {
		arrivals <- time.Now()
		<-ctx.Done()
		return backend.Result{}, ctx.Err()
	})
	orderMany(r, 2)
	first, second := <-arrivals, <-arrivals
	assert.Greater(t, second.Sub(first), 1900*time.Millisecond, "it counts for two seconds after the timeout")
}

func TestSuspensionPassesABacklogOfStarts(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Worker.Concurrency = 1 })
	id := r.Active()
	turns, kinds := make(chan struct{}), make(chan models.Kind, 100)
	r.Backend.AnswerBy(func(_ context.Context, event backend.Event) (backend.Result, error) {
		kinds <- event.Kind
		select {
		case <-turns:
		case <-time.After(200 * time.Millisecond):
		}
		return backend.Result{}, nil
	})
	defer close(turns)
	orderMany(r, 80)
	require.Equal(t, http.StatusAccepted, act(r, id, "suspend"))
	earlier, ahead := len(kinds), 0
	r.Until(id, "the suspension", func(s *models.Subscription) bool { return !s.Entitled() })
	for <-kinds != models.Suspend {
		ahead++
	}
	assert.Less(t, ahead-earlier, 30)
}

func TestBulkRetryTakesAFilterAndLeavesRefusalsAlone(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, neverRetrying)
	refused := r.Active("A")
	r.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "No."})
	r.Update(refused, "B")
	r.Awaiting(refused, models.Blocked)
	require.NoError(t, r.GPM.AddFault(emulator.Fault{On: emulator.Reports, Effect: emulator.Fail, Times: 1}))
	r.Backend.Answer(backend.Result{}, nil)
	unreported := r.Until(r.Order().SubscriptionID, "a failed report", (*models.Subscription).Failing).ID
	r.Backend.Answer(backend.Result{}, errOutOfDisk)
	first, second := r.Until(r.Order().SubscriptionID, "a failure", failing), r.Until(r.Order().SubscriptionID, "a failure", failing)
	r.Backend.Answer(backend.Result{}, nil)

	assert.Equal(t, http.StatusBadRequest, r.AsAdmin(http.MethodPost, "/v1/retry?status=sleeping", "").Status)
	assert.EqualValues(t, 1, r.AsAdmin(http.MethodPost, "/v1/retry", `{"business_id": "`+first.BusinessID+`"}`).JSON["retried"])
	r.Settles(first.ID, models.Active)
	assert.EqualValues(t, 2, r.AsAdmin(http.MethodPost, "/v1/retry", "").JSON["retried"])
	r.Settles(second.ID, models.Active)
	r.Settles(unreported, models.Active)
	assert.Equal(t, models.Blocked, r.Subscription(refused).Open[0].State)
}
