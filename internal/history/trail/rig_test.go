//go:build unix

package trail_test

import (
	"context"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// A desk is a store, with the test's hand in place of the workflow.
type desk struct {
	*store.Store
	t   require.TestingT
	ctx context.Context
}

func onEachEngine(t *testing.T, test func(*testing.T, desk)) {
	testenv.OnEachEngine(t, func(t *testing.T, url string) {
		s, err := store.Open(t.Context(), store.Config{URL: url})
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, s.Close()) })
		require.NoError(t, s.Migrate(t.Context()))
		test(t, desk{s, t, t.Context()})
	})
}

func plan(offer string, outlets ...string) models.Plan {
	return models.NewPlan(offer, models.Items{Outlets: outlets})
}

func (d desk) start(p models.Plan) string {
	order := models.Order{Location: "cz", Market: "CZ", BusinessID: uuid.NewString(), CompanyKey: "key", Plan: p}
	receipt, err := d.Start(d.ctx, order, models.Request{ID: uuid.NewString()})
	require.NoError(d.t, err)
	return receipt.SubscriptionID
}

// at applies rules as if at that time, and balances the ledger after each.
func (d desk) at(when time.Time, id string, rules ...func(*models.Ledger)) (s *models.Subscription) {
	for _, rule := range rules {
		var err error
		s, err = d.Update(d.ctx, id, func(l *models.Ledger) error {
			l.Now = when.UTC().Truncate(time.Microsecond)
			rule(l)
			return nil
		})
		require.NoError(d.t, err)
	}
	return s
}

func (d desk) exec(statement string, values ...any) {
	require.NoError(d.t, d.Tables().Write(d.ctx, func(db *gorm.DB) error { return db.Exec(statement, values...).Error }))
}

func answer(verdict models.Verdict) func(*models.Ledger) {
	return func(l *models.Ledger) {
		if call, _ := l.BeginCall(l.Step, time.Minute); call != nil {
			l.EndCall(call, models.Outcome{Verdict: &verdict})
		}
	}
}

var (
	done    = answer(models.Verdict{Actor: models.ActorBackend})
	refused = answer(models.Verdict{Actor: models.ActorBackend, Refusal: &models.Refusal{Reason: "No"}})
)

// change and ask do nothing where the rules forbid it.
func change(p models.Plan) func(*models.Ledger) {
	return func(l *models.Ledger) { _, _ = l.Modify(p, models.Request{ID: uuid.NewString()}) }
}

func ask(kind models.Kind) func(*models.Ledger) {
	return func(l *models.Ledger) { _, _ = l.Ask("ops", kind, "", nil) }
}
