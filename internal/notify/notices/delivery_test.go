//go:build unix

package notices

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/emersion/go-sasl"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A rig is a notifier with one receiver, whose passes the test makes.
type rig struct {
	*Notifier
	t      *testing.T
	posted int64
}

func newRig(t *testing.T, database string, to config.Notice) *rig {
	db, err := store.Open(t.Context(), store.Config{URL: database})
	require.NoError(t, err)
	require.NoError(t, db.Migrate(t.Context()))
	receivers, err := NewReceivers([]config.Notice{to})
	require.NoError(t, err)
	settings := Settings{Receivers: receivers, RetryMax: time.Minute, ConsoleURL: "http://console.invalid"}
	r := &rig{t: t, Notifier: New(db, func() Settings { return settings }, prometheus.NewRegistry(), slog.New(slog.DiscardHandler))}
	t.Cleanup(func() {
		r.Wait()
		assert.NoError(t, db.Close())
	})
	return r
}

func (r *rig) write(statement func(*gorm.DB) error) {
	require.NoError(r.t, r.store.Tables().Write(r.t.Context(), statement))
}

func (r *rig) post(noticeType, topic, cause string) {
	r.posted++
	r.write(func(tx *gorm.DB) error {
		return post(tx, r.settings().Receivers, r.posted, []draft{{Notice: newNotice(noticeType, Data{Cause: cause}), topic: topic}})
	})
}

// drain makes passes, each to its end, until more than enough have been made for what is due.
func (r *rig) drain() Backlog {
	for range 4 * r.posted {
		require.NoError(r.t, r.dispatch(r.t.Context()))
		r.Wait()
	}
	all, err := Backlogs(r.t.Context(), r.store.Tables(), r.settings().Receivers)
	require.NoError(r.t, err)
	return all[0]
}

func (r *rig) set(column string, value any) {
	r.write(func(tx *gorm.DB) error {
		return tx.Model(&message{}).Where("state <> ?", givenUp).Update(column, value).Error
	})
}

// A webhook answers each notice with the status that is set for its cause, and notes those that it accepts.
type webhook struct {
	sync.Mutex
	statuses map[string]int
	accepted []string
}

func (h *webhook) start(t *testing.T) config.Notice {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var notice Notice
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&notice))
		h.Lock()
		defer h.Unlock()
		if status := h.statuses[notice.Data.Cause]; status != 0 {
			w.Header().Set("Retry-After", map[int]string{http.StatusTooManyRequests: "3600"}[status])
			w.WriteHeader(status)
			return
		}
		h.accepted = append(h.accepted, notice.Data.Cause)
	}))
	t.Cleanup(server.Close)
	return config.Notice{Webhook: config.NewSecret(server.URL), Secret: config.NewSecret("whsec_YQ==")}
}

func TestANoticeThatFailsHoldsUpOnlyItsOwnAllClear(t *testing.T) {
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		hook := &webhook{statuses: map[string]int{"refused": 400, "failing": 500}}
		r := newRig(t, database, hook.start(t))
		r.post(approval, approval, "refused")
		r.post(attention, "work", "failing")
		r.post(cleared, "work", "all clear")
		r.post(attention, "report", "other alarm")
		backlog := r.drain()
		assert.Equal(t, []string{"other alarm"}, hook.accepted)
		assert.Equal(t, []any{1, "it answered 500 Internal Server Error", 1, "it answered 400 Bad Request"},
			[]any{backlog.Failing, backlog.Failure, backlog.GivenUp, backlog.Refusal})
		for _, state := range []string{"failing", "given_up"} {
			assert.EqualValues(t, 1, testutil.ToFloat64(r.undelivered.WithLabelValues(state)), state)
		}

		hook.statuses = nil
		r.set("due_at", clock.Now().Add(time.Hour))
		r.post(approval, approval, "newest")
		assert.Zero(t, r.drain().Failing)
		assert.Equal(t, []string{"other alarm", "failing", "newest"}, hook.accepted[:3], "a receiver that is back gets the older first")
	})
}

func TestAnAllClearNeverFollowsANewerAlarm(t *testing.T) {
	hook := &webhook{statuses: map[string]int{"all clear": 500}}
	r := newRig(t, testenv.SQLite(t), hook.start(t))
	r.post(cleared, "work", "all clear")
	r.post(attention, "work", "alarm")
	assert.Zero(t, r.drain().Failing)
	assert.Equal(t, []string{"alarm"}, hook.accepted)
}

func TestARateLimitPausesTheReceiverAndAWeekOfFailureEndsTheTries(t *testing.T) {
	hook := &webhook{statuses: map[string]int{"first": 429}}
	r := newRig(t, testenv.SQLite(t), hook.start(t))
	r.post(approval, approval, "first")
	r.post(approval, approval, "second")
	assert.Equal(t, 1, r.drain().Failing)
	assert.Empty(t, hook.accepted)

	r.set("created_at", clock.Now().Add(-keepFor-time.Minute))
	assert.Equal(t, 2, r.drain().GivenUp)
	r.write(func(tx *gorm.DB) error { return tx.Exec("UPDATE notices SET due_at = created_at").Error })
	assert.Zero(t, r.drain().GivenUp)
}

func TestEachRecipientGetsEachMailOnceWhateverBecomesOfTheOthers(t *testing.T) {
	settings, taken := startMailServer(t, "smtp", sasl.Plain)
	settings.To = []string{"full@example.com", "left@example.com", "Ops <ops@example.com>"}
	r := newRig(t, testenv.SQLite(t), config.Notice{Mail: &settings})
	r.post(approval, approval, "spam")
	r.post(attention, "work", "alarm")
	r.post(cleared, "work", "calm")
	r.drain()
	r.set("due_at", clock.Now())
	backlog := r.drain()
	require.Len(t, taken, 2)
	assert.Contains(t, <-taken, "alarm")
	assert.Contains(t, <-taken, "calm")
	assert.Contains(t, backlog.Failure, "full@example.com: 452")
	assert.Contains(t, backlog.Refusal, "left@example.com: 550")
}

func TestASlowTryIsPassedAndNotRepeated(t *testing.T) {
	now, recipients := time.Unix(1e9, 0), []string{soleRecipient}
	q := queue{{Number: 1, State: sending, TriedAt: &now, DueAt: now.Add(lease)}, {Number: 2, DueAt: now}}
	for elapsed, want := range map[time.Duration]int64{time.Second: 0, headStart: 2, lease: 1} {
		m, _ := q.next(recipients, now.Add(elapsed))
		assert.Equal(t, want, m.Number, elapsed)
	}
}
