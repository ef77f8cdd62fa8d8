package bridge_test

import (
	"context"
	"errors"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

var errOutOfDisk = errors.New("out of disk")

// neverRetrying shows that what happens next is not just the next try.
func neverRetrying(cfg *config.Config) {
	cfg.Lifecycle.RetryInitial, cfg.Lifecycle.RetryMax = time.Hour, time.Hour
}

func failing(s *models.Subscription) bool { return len(s.Open) > 0 && s.Open[0].Failure != "" }

func failReports(t *testing.T, r *testrig.Rig, status int) {
	require.NoError(t, r.GPM.AddFault(emulator.Fault{On: emulator.Reports, Effect: emulator.Fail, Status: status}))
}

func TestCeaseOvertakesFailingActivation(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, neverRetrying)
	r.Backend.Answer(backend.Result{}, errOutOfDisk)
	id := r.Order().SubscriptionID
	r.Until(id, "a failure", failing)
	r.Backend.Answer(backend.Result{}, nil)
	r.Cease(id)
	r.Settles(id, models.Ceased)
	assert.Equal(t, []models.Status{models.Ceased}, r.Reported(id))
	assert.Len(t, r.Backend.Events(id), 2)
}

func TestNewerChangeOvertakesARefusedOne(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	id := r.Active("A")
	r.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "Not sold here."})
	r.Update(id, "B")
	assert.Contains(t, r.NeedsAttention(id), "Not sold here.")

	r.Backend.Answer(backend.Result{}, nil)
	r.Update(id, "C")
	assert.Nil(t, r.Settles(id, models.Active).Attention.Since)
	assert.Equal(t, []string{"A"}, r.Backend.Events(id)[2].Removed.Outlets)
}

func TestRefusalsAfterA201ReachGPMWithTheirReason(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	changed := r.Active("A")
	r.Backend.Answer(backend.Result{}, &backend.Refusal{Reason: "Not sold here."})
	started := r.Order().SubscriptionID
	r.Update(changed, "B")
	r.Awaiting(changed, models.Blocked)
	require.Equal(t, http.StatusAccepted, act(r, changed, "dismiss"))

	r.Settles(started, models.Ceased)
	assert.Equal(t, []string{"A"}, r.Settles(changed, models.Active).Plan.Outlets)
	for _, id := range []string{started, changed} {
		seen, _ := r.GPM.Subscription(id)
		assert.Equal(t, "Not sold here.", seen.Attributes["reason"])
	}
}

func TestRetryTriesStuckWorkNowAndAttentionClears(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, neverRetrying, func(cfg *config.Config) { cfg.Lifecycle.AttentionAfter = time.Millisecond })
	r.Backend.Answer(backend.Result{}, errOutOfDisk)
	id := r.Order().SubscriptionID
	r.NeedsAttention(id)
	assert.Contains(t, r.Until(id, "a failure", failing).Attention.Reason, "out of disk")

	r.Backend.Answer(backend.Result{}, nil)
	require.Equal(t, http.StatusAccepted, act(r, id, "retry"))
	assert.Nil(t, r.Settles(id, models.Active).Attention.Since)
	assert.Equal(t, http.StatusConflict, act(r, id, "retry"))
}

func TestBackendThatHangsIsCutOffAndTriedAgain(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, func(cfg *config.Config) { cfg.Backend.Timeout = 300 * time.Millisecond })
	r.Backend.AnswerBy(func(ctx context.Context, _ backend.Event) (backend.Result, error) {
		<-ctx.Done()
		return backend.Result{}, nil
	})
	id := r.Order().SubscriptionID
	assert.Contains(t, r.Until(id, "a failure", failing).Open[0].Failure, "did not answer")
	r.Backend.Answer(backend.Result{}, nil)
	r.Settles(id, models.Active)
}

func TestProvisioningGoesOnWhileGPMIsDownAndOnlyTheNewestStatusIsSent(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	failReports(t, r, http.StatusServiceUnavailable)
	id := r.Order().SubscriptionID
	r.Until(id, "a failed report", func(s *models.Subscription) bool { return s.Report.Failure != "" })
	require.Equal(t, http.StatusAccepted, act(r, id, "suspend"))
	r.Until(id, "the suspension", func(s *models.Subscription) bool { return s.Status == models.Suspended && s.Report.Attempts > 0 })

	r.GPM.ClearFaults()
	r.Settles(id, models.Suspended)
	assert.Equal(t, []models.Status{models.Suspended}, r.Reported(id))
}

func TestReportThatWaitedForATokenIsDroppedIfOutdatedMeanwhile(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	require.NoError(t, r.GPM.AddFault(emulator.Fault{On: emulator.Tokens, Effect: emulator.Delay, Delay: 3 * time.Second, Times: 1}))
	id := r.Order().SubscriptionID
	r.Until(id, "the report to begin", func(s *models.Subscription) bool { return s.Report.Lease != nil })
	r.Cease(id)
	r.Settles(id, models.Ceased)
	assert.Equal(t, 1, r.GPM.CallCount(emulator.Reports))
}

func TestForbiddenReportNeedsAttentionAtOnceAndIsStillRetried(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	failReports(t, r, http.StatusForbidden)
	id := r.Order().SubscriptionID
	assert.Contains(t, r.NeedsAttention(id), "403")
	r.GPM.ClearFaults()
	r.GPM.RevokeTokens()
	assert.Nil(t, r.Settles(id, models.Active).Attention.Since)
}

func TestRejectedReportWaitsForAnOperatorAfterFiveTries(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	failReports(t, r, http.StatusBadRequest)
	id := r.Order().SubscriptionID
	assert.Contains(t, r.NeedsAttention(id), "rejected")
	r.GPM.ClearFaults()
	require.Equal(t, http.StatusAccepted, act(r, id, "retry"))
	r.Settles(id, models.Active)
	assert.Equal(t, 6, r.GPM.CallCount(emulator.Reports))
}

func TestRetryAfterIsHonouredUpToRetryMax(t *testing.T) {
	t.Parallel()
	const retryMax = 2 * time.Second
	r := testrig.New(t, func(cfg *config.Config) { cfg.Lifecycle.RetryMax = retryMax })
	require.NoError(t, r.GPM.AddFault(emulator.Fault{On: emulator.Reports, Effect: emulator.Throttle, Delay: time.Hour, Times: 1}))
	r.Active()
	var sent []time.Time
	for _, call := range r.GPM.Calls() {
		if call.Target == emulator.Reports {
			sent = append(sent, call.At)
		}
	}
	assert.GreaterOrEqual(t, sent[1].Sub(sent[0]), retryMax)
}

func TestLocationThatHangsStarvesNoOtherWork(t *testing.T) {
	t.Parallel()
	slovak := testrig.NewEmulator(t, emulator.Config{Location: "sk"})
	r := testrig.New(t, func(cfg *config.Config) {
		cfg.Worker.Concurrency, cfg.GPM.Locations["sk"] = 2, testrig.LocationOf(slovak)
	})
	slovak.SetPartnerURL(r.Service.URL())
	defer slovak.ClearFaults()
	// At ten seconds a try and two at a time, a shared queue would hold the Czech order for minutes.
	require.NoError(t, slovak.AddFault(emulator.Fault{On: emulator.Reports, Effect: emulator.Hang}))
	var last string
	for range 40 {
		answer, err := slovak.Start(t.Context(), emulator.Order{CustomerKey: slovak.CreateCustomer(emulator.NewCustomer{}).Key, Plan: testrig.Plan()})
		require.NoError(t, err)
		last = answer.SubscriptionID
	}
	r.Until(last, "provisioning", func(s *models.Subscription) bool { return s.Status == models.Active })

	require.NoError(t, r.GPM.AddFault(emulator.Fault{On: emulator.Reports, Effect: emulator.Fail, Times: 2}))
	r.Active()
	assert.NotNil(t, r.Subscription(last).Report.OwedSince)
}

func TestDatabaseThatIsDownGets503AndTheServiceRecovers(t *testing.T) {
	t.Parallel()
	postgres := testenv.OwnPostgres(t)
	r := testrig.New(t, testrig.On(postgres.URL("postgres")))
	r.Backend.Answer(backend.Result{}, errOutOfDisk)
	before := r.Order().SubscriptionID

	postgres.Kill()
	testenv.Until(t, "/readyz to fail", func() bool { return r.AsAdmin(http.MethodGet, "/readyz", "").Status == http.StatusServiceUnavailable })
	var refused testrig.Reply
	testenv.Until(t, "the last connection to die", func() bool {
		refused = r.AsGPM(http.MethodDelete, "/subscriptions/unknown", "")
		return refused.Status == http.StatusServiceUnavailable
	})
	assert.NotEmpty(t, refused.Header.Get("Retry-After"))
	assert.Equal(t, http.StatusServiceUnavailable, r.Order().Status)
	assert.Equal(t, http.StatusOK, r.AsAdmin(http.MethodGet, "/healthz", "").Status)
	assert.Contains(t, r.AsAdmin(http.MethodGet, "/metrics", "").Text, "gpmbridge_database_up 0")

	r.Backend.Answer(backend.Result{}, nil)
	require.NoError(t, postgres.Start())
	testenv.Until(t, "the test's own connections to recover", func() bool { return r.Store.Ping(t.Context()) == nil })
	r.Settles(before, models.Active)
	r.Active()
}

func TestPastTheLimitInFlightGPMGets503AndAtAStop201(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, neverRetrying, func(cfg *config.Config) { cfg.MaxInFlight, cfg.Lifecycle.SyncWait = 1, time.Minute })
	reached := make(chan struct{})
	r.Backend.AnswerBy(func(context.Context, backend.Event) (backend.Result, error) {
		close(reached)
		return backend.Result{}, errOutOfDisk
	})
	first := make(chan int)
	go func() { first <- r.Order().Status }()
	<-reached

	second := r.Order()
	assert.Equal(t, http.StatusServiceUnavailable, second.Status)
	assert.NotEmpty(t, second.Header.Get("Retry-After"))
	r.Stop()
	assert.Equal(t, http.StatusCreated, <-first)
}
