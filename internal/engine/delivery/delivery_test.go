package delivery

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/engine/delegate"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/engine/traffic"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const timeout = 10 * time.Second

// A rig is a courier with the real rules, whose store and circuit breakers are in memory. Its clock is that of package synctest.
type rig struct {
	*Courier
	traffic.Shared
	t *testing.T

	mu      sync.Mutex
	ledgers map[string]*models.Ledger
	down    []outages.Outage
	wakes   int
	// failures is how many writes are still to fail.
	failures int
}

func run(t *testing.T, limit int, test func(*rig)) {
	synctest.Test(t, func(t *testing.T) {
		r, log := &rig{t: t, ledgers: map[string]*models.Ledger{}}, slog.New(slog.DiscardHandler)
		settings := func() traffic.Settings { return traffic.Settings{ProbeEvery: time.Hour} }
		r.Courier = &Courier{Store: r, Traffic: traffic.New(traffic.Config{Shared: r, Limit: limit, Settings: settings, Log: log}), Metrics: metrics.New(), Log: log}
		defer r.Stop(t.Context())
		test(r)
	})
}

func (r *rig) Advance(_ context.Context, id, _ string, rule store.Rule) (*models.Subscription, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.failures > 0 {
		r.failures--
		return nil, errors.New("the database is away")
	}
	l := r.ledgers[id]
	l.Now = time.Now()
	err := rule(l)
	l.Balance()
	s := *l.Subscription
	s.Open = nil
	for _, op := range l.Open {
		s.Open = append(s.Open, new(*op))
	}
	return &s, err
}

func (r *rig) Subscription(ctx context.Context, id string) (*models.Subscription, error) {
	return r.Advance(ctx, id, "", func(*models.Ledger) error { return nil })
}

func (r *rig) Operation(_ context.Context, id string) (*models.Operation, error) {
	for _, l := range r.ledgers {
		if op := l.Operation(id); op != nil {
			return new(*op), nil
		}
	}
	return nil, models.ErrNotFound
}

func (r *rig) Wake(context.Context, string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.wakes++
	return nil
}

func (r *rig) Open(_ context.Context, outage outages.Outage) error {
	r.down = append(r.down, outage)
	return nil
}

func (r *rig) Conditions(context.Context, []outages.Destination) (outages.Conditions, error) {
	return outages.Conditions{Outages: r.down}, nil
}

func (r *rig) order() string {
	l, _, err := models.Start(models.Order{Location: "cz", Plan: models.NewPlan("offer", models.Items{})}, models.Request{}, time.Now())
	require.NoError(r.t, err)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ledgers[l.ID] = l
	return l.ID
}

func (r *rig) get(id string) *models.Subscription {
	s, err := r.Subscription(r.t.Context(), id)
	require.NoError(r.t, err)
	return s
}

// try makes a local attempt, unless changes say otherwise.
func (r *rig) try(id string, to Destination, changes ...func(*Attempt)) flow.Result {
	progress := r.get(id).Progress()
	a := Attempt{Try: flow.Try{SubscriptionID: id, Step: progress.Step}, To: to, Backoff: backoff.Policy{Initial: time.Second, Max: time.Minute}, Local: true}
	if a.peer() == models.PeerGPM {
		a.Try = flow.Try{SubscriptionID: id, Report: progress.Report}
	}
	for _, change := range changes {
		change(&a)
	}
	next, err := r.Deliver(r.t.Context(), a)
	assert.NoError(r.t, err)
	return next
}

func durably(a *Attempt) { a.Local = false }
func joining(a *Attempt) { a.Local, a.Joins = false, true }

func answering(answer func(context.Context) error) Destination {
	return Backend{Name: outages.Backend, Timeout: timeout, Provisioner: backend.ProvisionerFunc(func(ctx context.Context, _ backend.Event) (backend.Result, error) {
		return backend.Result{}, answer(ctx)
	})}.Destination()
}

func always(err error) Destination { return answering(func(context.Context) error { return err }) }

func taking(length time.Duration) Destination {
	return answering(func(ctx context.Context) error {
		select {
		case <-time.After(length):
		case <-ctx.Done():
		}
		return ctx.Err()
	})
}

func TestEachAnswerOfTheBackendIsRecordedAndSaysWhatComesNext(t *testing.T) {
	var nothing *backend.StatusError
	for name, c := range map[string]struct {
		to      Destination
		status  models.Status
		failure string
		pause   time.Duration
	}{
		"done":        {always(nil), models.Active, "", 0},
		"refused":     {always(&backend.Refusal{Reason: "No."}), models.Ceased, "", 0},
		"a failure":   {always(errors.New("hunter2")), models.Activating, "the backend failed: the trail has the cause", time.Second},
		"Retry-After": {always(&backend.StatusError{StatusCode: 429, RetryAfter: time.Hour}), models.Activating, "the backend answered 429 Too Many Requests", time.Minute},
		"a panic":     {answering(func(context.Context) error { panic("hunter2") }), models.Activating, "the backend failed: the trail has the cause", time.Second},
		"a nil error": {always(nothing), models.Activating, "the backend failed: the trail has the cause", time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, 1, func(r *rig) {
				next := r.try(r.order(), c.to)
				assert.Equal(r.t, []any{c.status, c.failure}, []any{next.Progress.Status, next.Failure})
				assert.InDelta(r.t, c.pause, next.Pause, float64(c.pause)/5)
				assert.Equal(r.t, models.Active, r.try(r.order(), always(nil)).Progress.Status, "the slot is free again")
			})
		})
	}
}

func TestSlowCallOutlivesItsLocalAttemptAndIsMadeOnce(t *testing.T) {
	run(t, 2, func(r *rig) {
		id, began := r.order(), time.Now()
		assert.Equal(r.t, flow.Join, r.try(id, taking(5*time.Second)).Next)
		assert.Equal(r.t, BackendWait, time.Since(began))
		assert.Equal(r.t, flow.Join, r.try(id, always(errors.New("a second call"))).Next, "the lease is taken")
		assert.Equal(r.t, models.Active, r.try(id, always(errors.New("a second call")), joining).Progress.Status)
		assert.Equal(r.t, 5*time.Second, time.Since(began))
	})
}

func TestCallThatTimedOutKeepsItsSlotUntilItsLeaseEnds(t *testing.T) {
	run(t, 1, func(r *rig) {
		began := time.Now()
		assert.Equal(r.t, "the backend did not answer in time", r.try(r.order(), taking(time.Hour), durably).Failure)
		assert.Equal(r.t, flow.Queue, r.try(r.order(), always(nil), func(a *Attempt) { a.Failed = true }).Next)
		assert.Equal(r.t, timeout+retryWait, time.Since(began), "work that has failed keeps no workflow task waiting")
		r.try(r.order(), always(nil), durably)
		assert.Equal(r.t, timeout+leaseMargin, time.Since(began))
	})
}

func TestResultIsRecordedOnceTheDatabaseIsBack(t *testing.T) {
	run(t, 1, func(r *rig) {
		calls := 0
		next := r.try(r.order(), answering(func(context.Context) error { calls, r.failures = calls+1, 10; return nil }), durably)
		assert.Equal(r.t, []any{models.Active, 1}, []any{next.Progress.Status, calls})
	})
}

func TestFiveFailuresOpenTheCircuitForWhatHasFailedAndOneSuccessClosesIt(t *testing.T) {
	run(t, 1, func(r *rig) {
		calls, first := 0, r.order()
		down := answering(func(context.Context) error { calls++; return &backend.StatusError{StatusCode: 503} })
		r.try(first, down)
		for range 4 {
			r.try(r.order(), down)
		}
		assert.True(r.t, r.try(first, down).Progress.CallSetback.Held)
		assert.Equal(r.t, 5, calls)

		time.Sleep(time.Second)
		r.try(r.order(), always(nil))
		r.try(first, down)
		assert.Equal(r.t, []any{6, 1}, []any{calls, r.get(first).CallSetback.Strikes}, "it failed although other work succeeded")
	})
}

func TestStopCutsACallOffAndLeavesItsLease(t *testing.T) {
	run(t, 2, func(r *rig) {
		id := r.order()
		r.try(id, taking(time.Hour))
		grace, cancel := context.WithTimeout(r.t.Context(), time.Second)
		defer cancel()
		r.Stop(grace)
		d := r.get(id).Delivery(models.PeerBackend)
		assert.Equal(r.t, []any{"the call to the backend was cut off by a stop", true, 1}, []any{d.Failure, d.Lease.After(time.Now()), r.wakes})
		_, err := r.Deliver(r.t.Context(), Attempt{Try: flow.Try{SubscriptionID: id}, To: always(nil), Local: true})
		assert.ErrorIs(r.t, err, ErrStopping)
	})
}

// workflows has one of the vendor's, which is open until its end is set.
type workflows struct {
	heard []string
	end   error
}

func (w *workflows) Start(_ context.Context, event backend.Event) error {
	w.heard, w.end = append(w.heard, string(event.Kind)), delegate.ErrOpen
	return nil
}

func (w *workflows) Cancel(context.Context, string) error {
	w.heard = append(w.heard, "cancel")
	return nil
}

func (w *workflows) Await(context.Context, string) (backend.Result, error) {
	return backend.Result{}, w.end
}

func TestCeaseWaitsUntilTheVendorsWorkflowForTheStartHasClosed(t *testing.T) {
	run(t, 1, func(r *rig) {
		w, id := &workflows{}, r.order()
		to := Backend{Name: outages.Backend, Timeout: timeout, Workflows: w}.Destination()
		start := r.try(id, to)
		require.Equal(r.t, flow.AwaitVendor, start.Next)
		r.ledgers[id].Cease(models.Request{})
		assert.Equal(r.t, start.OperationID, r.try(id, to).OperationID)

		w.end = &delegate.Failure{Kind: "cancelled"}
		assert.Empty(r.t, r.try(id, to).Next)
		assert.Equal(r.t, flow.AwaitVendor, r.try(id, to).Next)
		w.end = nil
		assert.Equal(r.t, models.Ceased, r.try(id, to).Progress.Status)
		assert.Equal(r.t, []string{"activate", "cancel", "cancel", "cease"}, w.heard)
	})
}

type roundTrip func(*http.Request) (status int, mediaType, body string)

func (f roundTrip) RoundTrip(request *http.Request) (*http.Response, error) {
	status, mediaType, body := http.StatusOK, "application/json", `{"access_token": "t", "expires_in": 300, "token_type": "Bearer"}`
	if !strings.HasSuffix(request.URL.Path, "/token") {
		status, mediaType, body = f(request)
	}
	return &http.Response{StatusCode: status, Header: http.Header{"Content-Type": {mediaType}}, Body: io.NopCloser(strings.NewReader(body)), Request: request}, nil
}

func TestOnlyGPMsOwnWordIsAnAnswerToAReport(t *testing.T) {
	const own, page = "application/json", "text/html"
	for _, c := range []struct {
		status     int
		mediaType  string
		wait       models.WaitCode
		rejections int
	}{{200, own, "", 0}, {400, own, "report_failing", 1}, {403, own, "report_forbidden", 0}, {403, page, "report_failing", 0}, {400, page, "report_failing", 0}, {200, page, "report_failing", 0}} {
		t.Run(fmt.Sprint(c.status, c.mediaType), func(t *testing.T) {
			run(t, 1, func(r *rig) {
				body := map[string]string{own: `{"code": "x", "message": "y"}`, page: "<html><body>Maintenance</body></html>"}[c.mediaType]
				client, err := gpm.NewClient(gpm.Config{
					Endpoints: gpm.Endpoints{Location: gpm.CZ, APIURL: "http://127.0.0.1:9", BaseURL: "http://127.0.0.1:9"}, ClientID: "id", ClientSecret: "secret",
					HTTPClient: &http.Client{Transport: roundTrip(func(*http.Request) (int, string, string) { return c.status, c.mediaType, body })},
				})
				require.NoError(r.t, err)
				id := r.order()
				r.try(id, always(nil))
				r.try(id, GPM{Location: "cz", Client: client}.Destination())
				assert.Equal(r.t, []any{c.wait, c.rejections}, []any{r.get(id).Wait, r.get(id).Report.Rejections})
			})
		})
	}
}
