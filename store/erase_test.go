package store_test

import (
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func (b *bench) answer(id string, outcome models.Outcome) {
	b.apply(id, func(l *models.Ledger) error {
		call, err := l.BeginCall(l.Step, time.Minute)
		require.NotNil(b.t, call)
		l.EndCall(call, outcome)
		return err
	})
}

func (b *bench) report(id string, reply models.Reply) {
	b.apply(id, func(l *models.Ledger) error {
		statement, err := l.BeginReport(l.Report.Number, time.Minute)
		require.NotNil(b.t, statement)
		l.EndReport(statement, reply)
		return err
	})
}

// Whatever names or describes the customer has the word "private" in it.
func TestErasingLeavesNothingOfTheCustomerInAnyTable(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		testenv.AvoidMidnight()
		ctx, order, start, change := t.Context(), orderOf("Private-business", "private-outlet"), newRequest(), newRequest()
		order.Plan.Capabilities, order.Plan.Gateways = []string{"private-capability"}, []string{"private-gateway"}
		id, bystander := b.start(order, start), b.start(orderOf("bystander", "M1"), newRequest())
		b.answer(id, models.Outcome{Failure: "private failure"})
		b.apply(id, func(l *models.Ledger) error { return l.NoteProgress(l.Open[0], "private progress") })
		b.answer(id, models.Outcome{Verdict: &models.Verdict{Attributes: map[string]string{"private-name": "private-value"}}})
		b.report(id, models.Reply{Failure: "private words of GPM's"})
		b.apply(id, func(l *models.Ledger) error {
			return l.SetAttributes("ops", map[string]string{"private-url": "private"})
		})
		_, err := b.Modify(ctx, "cz", id, planFor("private-second"), change)
		require.NoError(t, err)
		b.provision(id)
		_, err = b.Modify(ctx, "cz", id, planFor("private-third"), newRequest())
		require.NoError(t, err)
		b.answer(id, models.Outcome{Verdict: &models.Verdict{Refusal: &models.Refusal{Reason: "private reason", Details: map[string]string{"private": "detail"}}}})
		b.apply(id, func(l *models.Ledger) error { _, err := l.Ask("ops", models.Cease, "private grounds", nil); return err })
		b.sql(func(tx *gorm.DB) error {
			now := time.Now().UTC()
			require.NoError(t, tx.Exec(`INSERT INTO companies (business_id, location, name, words, revision, failures, due_at)
				VALUES ('private-business', 'cz', 'Private Ltd', 'private ltd private shop', 1, 0, ?)`, now).Error)
			require.NoError(t, tx.Exec(`INSERT INTO turned_away (key, at, stranger, request_id, kind, status, reason, remedy, subscription_id, location, market, business_id, company_key, offer_id, mids)
				VALUES ('1', ?, false, 'r', 'start', 400, 'private', '', '', 'cz', 'CZ', 'PRIVATE-business', 'private', 'o', ' private '),
				('2', ?, true, 'r', 'change', 403, '', '', ?, 'cz', '', '', '', 'o', ' private ')`, now, now, id).Error)
			return tx.Exec("INSERT INTO notices (receiver, number, body, tries, created_at, due_at) VALUES ('r', 1, ?, 0, ?, ?)",
				`{"data":{"cause":"private cause","subscription_ids":["`+id+`"]}}`, now, now).Error
		})

		turnedAway := callOf("", "private order")
		turnedAway.OfferID, turnedAway.BusinessID = "o", "private-business"
		b.record(callOf(id, "private body"), turnedAway, callOf(bystander, "body"))
		b.apply(id, func(l *models.Ledger) error {
			return l.SetAttributes("ops", map[string]string{"private-url": "another"})
		})

		for _, next := range []func(){func() { b.provision(id) }, func() { b.report(id, models.Reply{}) }} {
			_, err := b.Erase(ctx, id, "ops")
			require.IsType(t, &models.ConflictError{}, err)
			next()
		}
		before, err := b.Subscription(ctx, id)
		require.NoError(t, err)
		private := regexp.MustCompile(`(?i).{0,60}private.{0,20}`)
		require.NotEmpty(t, private.FindString(b.everything()))
		for range 2 {
			erased, err := b.Erase(ctx, id, "ops")
			require.NoError(t, err)
			assert.Equal(t, []any{models.Ceased, before.StartedAt.UTC(), before.LastEvent + 1}, []any{erased.Status, erased.StartedAt.UTC(), erased.LastEvent})
		}
		assert.Empty(t, private.FindAllString(b.everything(), 5))

		assert.Empty(t, b.ids(store.Filter{Search: "private"}))
		assert.Equal(t, []string{bystander}, b.ids(store.Filter{BusinessID: "bystander"}))
		companies, err := b.Companies(ctx, models.Company{}, 10)
		require.NoError(t, err)
		assert.Equal(t, []models.Company{{Location: "cz", BusinessID: "bystander"}}, companies)
		now := time.Now().UTC()
		lines, _, err := trail.StatementPage(ctx, b.Tables(), trail.Scope{First: calendar.MonthOf(now), Last: calendar.MonthOf(now), Now: now}, "", 10)
		require.NoError(t, err)
		require.Len(t, lines, 1)
		lines[0].From, lines[0].Until, lines[0].ShareOfMonth = time.Time{}, time.Time{}, 0
		assert.Equal(t, []trail.Line{{SubscriptionID: id, Market: "CZ", OfferID: "offer", DaysActive: 1, OutletDays: 2, GatewayDays: 1}}, lines)

		late, err := b.Cease(ctx, "cz", id, newRequest())
		require.NoError(t, err)
		assert.Equal(t, models.AnswerDone, late.Answer)
		_, err = b.Modify(ctx, "cz", id, planFor("private-fourth"), newRequest())
		assert.IsType(t, &models.ConflictError{}, err)
		repeated, err := b.Modify(ctx, "cz", id, planFor("private-second"), change)
		require.NoError(t, err)
		assert.Equal(t, models.AnswerAccepted, repeated.Answer, "a 200 would mean ACTIVE")
		assert.Equal(t, id, b.start(order, start))
		b.record(callOf(id, "a private call that waited"))
		assert.Len(t, b.calls(calls.Filter{}), 1, "the bystander's")
		assert.Empty(t, private.FindAllString(b.everything(), 5))
		assert.NotEqual(t, id, b.start(order, newRequest()), "the company may buy again")
	})
}
