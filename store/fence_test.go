package store_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// writeAsFormat1 does what every write of the first release does to a subscription, and no more.
func (b *bench) writeAsFormat1(id string) error {
	return b.Tables().Write(b.t.Context(), func(db *gorm.DB) error {
		return db.Exec("UPDATE subscriptions SET revision = revision + 1 WHERE id = ?", id).Error
	})
}

func TestTheFirstReleaseCannotWriteWhatItWouldMisread(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		ctx := t.Context()
		fenced := func(id, what string) {
			assert.ErrorContains(t, b.writeAsFormat1(id), "needs_a_newer_gpmbridge", what)
		}
		id := b.start(orderOf("1"), newRequest())
		require.NoError(t, b.writeAsFormat1(id), "an ordinary start")

		_, err := b.Advance(ctx, id, "", func(l *models.Ledger) error {
			l.Delegated = l.Step.OperationID
			return nil
		})
		require.NoError(t, err)
		fenced(id, "the vendor's workflow is open")
		_, err = b.Advance(ctx, id, "", func(l *models.Ledger) error {
			l.Delegated = ""
			return nil
		})
		require.NoError(t, err)
		require.NoError(t, b.writeAsFormat1(id), "it has closed")

		b.answer(id, models.Outcome{Failure: "out of order"})
		fenced(id, "a setback")
		b.provision(id)
		require.NoError(t, b.writeAsFormat1(id), "it got through")

		b.apply(id, func(l *models.Ledger) error { return l.Resend("ops") })
		fenced(id, "a resend")
		b.provision(id)
		require.NoError(t, b.writeAsFormat1(id), "it is done")

		_, err = b.Modify(ctx, "cz", id, planFor("second"), newRequest())
		require.NoError(t, err)
		b.apply(id, func(l *models.Ledger) error { _, err := l.Ask("ops", models.Suspend, "", nil); return err })
		fenced(id, "a passed change")
		b.provision(id)
		b.provision(id)
		require.NoError(t, b.writeAsFormat1(id), "both are done")

		require.NoError(t, b.cease(id))
		b.provision(id)
		b.report(id, models.Reply{})
		_, err = b.Erase(ctx, id, "ops")
		require.NoError(t, err)
		fenced(id, "an erased subscription")

		doubted := b.start(orderOf("2"), newRequest())
		require.NoError(t, b.Tables().Update(ctx, doubted, (*models.Ledger).Distrust))
		fenced(doubted, "work that a restore left in doubt")
		b.sql(func(tx *gorm.DB) error { return tables.RaiseRevisions(tx, []string{doubted}) })
		fenced(doubted, "also after a write in bulk")

		_, err = b.Tables().Import(ctx, func(in tables.Importer) error {
			return in.Insert([]*models.Subscription{
				{ID: "plain", Status: models.Active, Plan: planFor()},
				{ID: "spelt", SpeltID: "SPELT", Status: models.Active, Plan: planFor()},
			})
		})
		require.NoError(t, err)
		require.NoError(t, b.writeAsFormat1("plain"))
		fenced("spelt", "an id that GPM spells in capitals")
	})
}
