package moving_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/data/moving"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestUpdateCorrectsAnImportAndUndoesNothingThatHappenedSince(t *testing.T) {
	t.Parallel()
	const columns = sixColumns + ",company_name,started_at,ceased_at,outlets,attributes.pin"
	testenv.OnEachEngine(t, func(t *testing.T, url string) {
		ctx, db := t.Context(), open(t, url)
		require.NoError(t, db.UseKeys(ctx, []string{strings.Repeat("A", 43) + "="}))
		wrong := columns + ",gateways,attributes.kept\n"
		for i, id := range []string{"wrong", "gone", "ordered", "suspended", "right"} {
			wrong += fmt.Sprintf("%s,CZ,1111111%d,k,pro,ACTIVE,Old name,2024-01-01,,M%[2]d,secret1,G1,yes\n", id, i)
		}
		imports(t, db, file(t, wrong))
		_, err := db.Modify(ctx, "cz", "ordered", models.NewPlan("pro", models.Items{Outlets: []string{"NEW"}}), models.Request{ID: "r"})
		require.NoError(t, err)
		_, err = db.Update(ctx, "suspended", func(l *models.Ledger) error {
			_, err := l.Ask("ops", models.Suspend, "", nil)
			return err
		})
		require.NoError(t, err)
		_, err = db.Update(ctx, "suspended", func(l *models.Ledger) error {
			call, err := l.BeginCall(l.Step, time.Minute)
			l.EndCall(call, models.Outcome{Verdict: &models.Verdict{Actor: models.ActorBackend}})
			statement, reportErr := l.BeginReport(l.Progress().Report, time.Minute)
			l.EndReport(statement, models.Reply{RequestID: "r2"})
			return errors.Join(err, reportErr)
		})
		require.NoError(t, err)
		before, err := db.Counts(ctx)
		require.NoError(t, err)

		path := file(t, columns+`
wrong,SK,22222222,k2,basic,PAUSED,New name,2024-02-01,,M9,secret2
gone,CZ,11111111,k,pro,CEASED,Renamed,2024-01-01,2024-02-15T12:00:00Z,M1,
ordered,CZ,11111112,k,basic,ACTIVE,,,,M2,secret1
suspended,CZ,11111113,k,pro,ACTIVE,,,,M3,secret1
right,CZ,11111114,k,pro,ACTIVE,,,,M4,secret1
new,CZ,33333333,k,pro,ACTIVE,,2025-01-01,,,
`)
		planned, err := moving.Import(ctx, db, path, moving.Options{Update: true, DryRun: true})
		require.NoError(t, err)
		outcome, err := moving.Import(ctx, db, path, moving.Options{Update: true})
		require.NoError(t, err)
		assert.Equal(t, planned.Corrected, outcome.Corrected)
		require.Equal(t, []int{1, 2, 2}, []int{outcome.Imported, len(outcome.Corrected), len(outcome.Left)})
		assert.Regexp(t, "ordered .* order .*suspended .* acted on", fmt.Sprint(outcome.Left))
		assert.Contains(t, outcome.Corrected[0].Differences, "business_id: 11111110 → 22222222")

		corrected, err := db.All(ctx, store.Filter{MID: "M9"})
		require.NoError(t, err)
		require.Len(t, corrected, 1)
		s := corrected[0]
		assert.Equal(t, []any{"sk", models.Paused, []string{"G1"}, map[string]string{"pin": "secret2", "kept": "yes"}}, []any{s.Location, s.Status, s.Plan.Gateways, s.Attributes})
		formerly, err := db.All(ctx, store.Filter{MID: "M0"})
		require.NoError(t, err)
		assert.Empty(t, formerly)
		events, err := db.Events(ctx, "wrong", 0, 9)
		require.NoError(t, err)
		assert.Equal(t, models.EventCorrected, events[1].Type)
		assert.NotContains(t, fmt.Sprint(events, outcome), "secret")
		names, err := companies.Names(ctx, db.Tables(), models.Company{Location: "cz", BusinessID: "11111110"}, models.Company{Location: "sk", BusinessID: "22222222"}, models.Company{Location: "cz", BusinessID: "11111111"})
		require.NoError(t, err)
		assert.Equal(t, []string{"", "New name", "Renamed"}, names)

		after, err := db.Counts(ctx)
		require.NoError(t, err)
		assert.Equal(t, []int64{2, 1, 1, before.RelayBacklog}, []int64{after.ByStatus[models.Active], after.ByStatus[models.Paused], after.ByStatus[models.Ceased], after.RelayBacklog})
		february := calendar.MonthOf(time.Date(2024, 2, 1, 0, 0, 0, 0, time.UTC))
		lines, _, err := trail.StatementPage(ctx, db.Tables(), trail.Scope{First: february, Last: february, Now: time.Now()}, "", 9)
		require.NoError(t, err)
		assert.Equal(t, []any{"gone", 0.5, "wrong", 29}, []any{lines[0].SubscriptionID, lines[0].ShareOfMonth, lines[4].SubscriptionID, lines[4].DaysPaused})

		_, err = db.Erase(ctx, "gone", "ops")
		require.NoError(t, err)
		again, err := moving.Import(ctx, db, path, moving.Options{Update: true})
		require.NoError(t, err)
		assert.Equal(t, []int{0, 3}, []int{len(again.Corrected), len(again.Left)})
		_, text, _ := export(t, db, "all.jsonl")
		assert.NotContains(t, text, "11111111")
		names, err = companies.Names(ctx, db.Tables(), models.Company{Location: "cz", BusinessID: "11111111"})
		require.NoError(t, err)
		assert.Equal(t, []string{""}, names, "an erased customer gets no name back")
	})
}
