//go:build unix

package trail_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/internal/test/seeded"
	"github.com/gpmbridge/gpmbridge/models"
)

const day = 24 * time.Hour

// The store starts a subscription now, so the tests' months lie ahead. This February has 29 days.
var january = time.Date(2096, time.January, 1, 0, 0, 0, 0, time.UTC)

func (d desk) statement(scope trail.Scope) (lines []trail.Line) {
	require.NoError(d.t, trail.Statement(d.ctx, d.Tables(), scope, func(some []trail.Line) error {
		lines = append(lines, some...)
		return nil
	}))
	return lines
}

func scopeOf(month, now time.Time) trail.Scope {
	return trail.Scope{First: calendar.MonthOf(month), Last: calendar.MonthOf(month), Now: now}
}

func (d desk) lines(id string, month, now time.Time) []trail.Line {
	return slices.DeleteFunc(d.statement(scopeOf(month, now)), func(l trail.Line) bool { return l.SubscriptionID != id })
}

// counts gives, for each offer: days active, suspended and paused, and outlet and gateway days.
func counts(lines []trail.Line) map[string][5]int {
	byOffer := map[string][5]int{}
	for _, l := range lines {
		byOffer[l.OfferID] = [5]int{l.DaysActive, l.DaysSuspended, l.DaysPaused, l.OutletDays, l.GatewayDays}
	}
	return byOffer
}

// A sighting is the subscription's own row after a step. The plain count goes by these, and knows nothing of the trail.
type sighting struct {
	at time.Time
	*models.Subscription
}

func countDayByDay(seen []sighting, month, now time.Time) map[string][5]int {
	byOffer := map[string][5]int{}
	for date := month; date.Month() == month.Month() && !date.After(now); date = date.Add(day) {
		type mark struct {
			offer, mid string
			column     int
		}
		marks := map[mark]bool{}
		for i, s := range seen {
			column := slices.Index([]models.Status{models.Active, models.Suspended, models.Paused}, s.Settled)
			if column < 0 || !s.at.Before(date.Add(day)) || i+1 < len(seen) && !seen[i+1].at.After(date) {
				continue
			}
			marks[mark{s.Plan.OfferID, "", column}] = true
			for list, mids := range [][]string{s.Plan.Outlets, s.Plan.Gateways} {
				for _, mid := range mids {
					marks[mark{s.Plan.OfferID, mid, 3 + list}] = marks[mark{s.Plan.OfferID, mid, 3 + list}] || s.Settled == models.Active
				}
			}
		}
		for m, counted := range marks {
			if row := byOffer[m.offer]; counted {
				row[m.column]++
				byOffer[m.offer] = row
			}
		}
	}
	return byOffer
}

func shareActive(seen []sighting, month, now time.Time) (share float64) {
	end := month.AddDate(0, 1, 0)
	for i, s := range seen {
		until := now
		if i+1 < len(seen) {
			until = seen[i+1].at
		}
		if s.Settled == models.Active {
			share += float64(max(0, min(until.UnixNano(), end.UnixNano())-max(s.at.UnixNano(), month.UnixNano()))) / float64(end.Sub(month))
		}
	}
	return share
}

func TestTheStatementAgreesWithACountDayByDayAndAPastMonthNeverChanges(t *testing.T) {
	mids := rapid.SliceOfN(rapid.SampledFrom([]string{"A", "B", "C"}), 0, 3)
	plans := rapid.Custom(func(t *rapid.T) models.Plan {
		offer := rapid.SampledFrom([]string{"basic", "pro"}).Draw(t, "offer")
		return models.NewPlan(offer, models.Items{Outlets: mids.Draw(t, "outlets"), Gateways: mids.Draw(t, "gateways")})
	})
	onEachEngine(t, func(t *testing.T, d desk) {
		seeded.Check(t, 30, func(t *rapid.T) {
			d.t = t
			id, now := d.start(plans.Draw(t, "plan")), january.Add(20*day)
			var seen []sighting
			var closed map[string][5]int
			for range 24 {
				now = now.Add(rapid.SampledFrom([]time.Duration{time.Microsecond, 6 * time.Hour, 18 * time.Hour, day, 9 * day}).Draw(t, "pause"))
				if rapid.Bool().Draw(t, "at midnight") {
					now = now.Truncate(day).Add(day)
				}
				if closed == nil && now.Month() > time.January {
					closed = counts(d.lines(id, january, now))
				}
				steps := []func(*models.Ledger){
					done, done, done, done, done, done, change(plans.Draw(t, "change")), change(plans.Draw(t, "change")),
					ask(models.Suspend), ask(models.Pause), ask(models.Resume), ask(models.Resume), refused, ask(models.Cease),
				}
				// The last two end most lives, so they come late.
				last := len(steps) - 1 - 2*min(1, max(0, 12-len(seen)))
				seen = append(seen, sighting{now, d.at(now, id, steps[rapid.IntRange(0, 1000).Draw(t, "step")%(last+1)])})
			}
			for month := january; month.Before(now.AddDate(0, 1, 0)); month = month.AddDate(0, 1, 0) {
				lines, share := d.lines(id, month, now), 0.0
				require.Equal(t, countDayByDay(seen, month, now), counts(lines), month)
				for _, line := range lines {
					share += line.ShareOfMonth
				}
				require.InDelta(t, shareActive(seen, month, now), share, 3e-6)
				require.LessOrEqual(t, share, 1+1e-12)
			}
			if closed != nil {
				require.Equal(t, closed, counts(d.lines(id, january, now)))
			}
		})
	})
}

func TestAMonthWorkedOutByHand(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		noon := func(date int) time.Time { return january.AddDate(0, 0, date-1).Add(12 * time.Hour) }
		id := d.start(plan("basic", "A", "B"))
		d.at(noon(10), id, done)
		d.at(noon(12), id, change(plan("basic", "B", "C")), done)
		d.at(noon(14), id, ask(models.Suspend), done)
		d.at(noon(20), id, change(plan("pro", "C")), done, ask(models.Resume), done)
		d.at(noon(33), id, ask(models.Cease), done)
		assert.Equal(t, map[string][5]int{"basic": {5, 7, 0, 11, 0}, "pro": {12, 1, 0, 12, 0}}, counts(d.lines(id, january, noon(99))))
		assert.Equal(t, map[string][5]int{"basic": {2, 0, 0, 4, 0}}, counts(d.lines(id, january, noon(11))), "up to today")
		assert.Equal(t, map[string][5]int{"pro": {2, 0, 0, 2, 0}}, counts(d.lines(id, january.AddDate(0, 1, 0), noon(99))))
		assert.Empty(t, d.lines(id, january.AddDate(0, 2, 0), noon(99)))

		d.exec("UPDATE operations SET replaced = NULL") // As format 1 left it.
		lines := d.lines(id, january, noon(99))
		assert.Equal(t, map[string][5]int{"basic": {5, 7, 0, 10, 0}, "pro": {12, 1, 0, 12, 0}}, counts(lines))
		assert.Equal(t, []bool{true, false}, []bool{lines[0].Estimated, lines[1].Estimated})
	})
}

func TestDaysAndSharesAreRightWhenTheClocksChange(t *testing.T) {
	prague, err := calendar.Zone("Europe/Prague")
	require.NoError(t, err)
	onEachEngine(t, func(t *testing.T, d desk) {
		march := time.Date(2096, time.March, 1, 0, 0, 0, 0, prague) // It has 743 hours, and October 745.
		id, now := d.start(plan("basic", "A")), march.AddDate(1, 0, 0)
		d.at(time.Date(2096, time.March, 31, 0, 0, 0, 0, prague), id, done)
		d.at(time.Date(2096, time.October, 30, 23, 30, 0, 0, prague), id, change(plan("pro", "A")), done)

		lines := d.lines(id, march, now)
		require.Len(t, lines, 1)
		assert.Equal(t, []any{1, 0.032301, "2096-03-31T00:00:00+02:00", "2096-04-01T00:00:00+02:00"},
			[]any{lines[0].DaysActive, lines[0].ShareOfMonth, lines[0].From.Format(time.RFC3339), lines[0].Until.Format(time.RFC3339)})
		assert.InDelta(t, 1, d.lines(id, march.AddDate(0, 1, 0), now)[0].ShareOfMonth, 0)
		lines = d.lines(id, march.AddDate(0, 7, 0), now)
		assert.Equal(t, []any{30, 0.967114, 2, 0.032885}, []any{lines[0].DaysActive, lines[0].ShareOfMonth, lines[1].DaysActive, lines[1].ShareOfMonth})
	})
}

func TestAnImportCountsFromItsStartAndIsEstimatedUntilItCame(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		id, now := d.start(plan("basic", "A")), january.Add(99*day)
		d.at(january.Add(25*day), id, done) // After an import, this is a resend.
		d.exec("UPDATE events SET type = 'imported', to_status = 'PAUSED', operation_id = '', at = ? WHERE sequence = 1", january.Add(20*day))
		d.exec("UPDATE subscriptions SET started_at = ?", january.Add(-2*day))
		assert.Empty(t, d.lines(id, january.AddDate(0, -2, 0), now))
		for months, want := range map[int][]any{-1: {2, true}, 0: {31, true}, 1: {29, false}} {
			line := d.lines(id, january.AddDate(0, months, 0), now)[0]
			assert.Equal(t, want, []any{line.DaysPaused, line.Estimated})
		}
	})
}

func TestPagesOfAnySizeMakeUpTheWholeAndOffersLimitIt(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		for range 3 {
			d.at(january, d.start(plan("basic")), refused)
			id := d.start(plan("basic", "A"))
			d.at(january, id, done)
			d.at(january.Add(day), id, change(plan("pro", "A")), done)
		}
		scope := scopeOf(january, january.Add(9*day))
		whole := d.statement(scope)
		require.Len(t, whole, 6)
		for limit := 1; limit <= 7; limit++ {
			var paged []trail.Line
			for cursor := ""; paged == nil || cursor != ""; {
				lines, next, err := trail.StatementPage(d.ctx, d.Tables(), scope, cursor, limit)
				require.NoError(t, err)
				require.Len(t, lines, min(limit, len(whole)-len(paged)))
				paged, cursor = append(paged, lines...), next
			}
			assert.Equal(t, whole, paged)
		}
		_, _, err := trail.StatementPage(d.ctx, d.Tables(), scope, "MCAA", 1)
		assert.ErrorContains(t, err, "cursor")

		scope.Offers = products.Offers{Only: true, IDs: []string{"pro"}}
		assert.Equal(t, []trail.Line{whole[1], whole[3], whole[5]}, d.statement(scope))
		scope.Offers = products.Offers{Only: true}
		assert.Empty(t, d.statement(scope))
	})
}

func TestARefusedOrWithdrawnOrderIsNeitherAStartNorACease(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		february := january.AddDate(0, 1, 0)
		var served []string
		for _, wait := range []time.Duration{time.Second, 2 * time.Second, time.Hour} {
			id := d.start(plan("basic"))
			d.exec("UPDATE subscriptions SET started_at = ? WHERE id = ?", january, id)
			d.at(january.Add(wait), id, done)
			served = append(served, id)
		}
		d.at(january, d.start(plan("basic")), refused)
		d.at(january, d.start(plan("basic")), ask(models.Cease), done)
		d.at(february, served[0], ask(models.Cease), done)
		d.at(february, served[1], change(plan("pro")), refused, ask(models.Suspend), done)
		d.at(february, served[2], change(plan("pro")), done)

		scope := trail.Scope{First: calendar.MonthOf(january), Last: calendar.MonthOf(january).Add(5), Now: february.Add(day)}
		figures, err := trail.Figures(d.ctx, d.Tables(), scope, nil)
		require.NoError(t, err)
		assert.Equal(t, []trail.Figure{
			{Month: "2096-01", OfferID: "basic", Started: 3, Refused: 1, ActiveAtEnd: 3, MedianSecondsToActivate: new(2.0)},
			{Month: "2096-02", OfferID: "basic", Ceased: 1},
			{Month: "2096-02", OfferID: "pro", ActiveAtEnd: 1},
		}, figures)

		d.exec("UPDATE subscriptions SET started_at = ?", january)
		days, err := histories.LastDays(d.ctx, d.Tables(), february, 32)
		require.NoError(t, err)
		assert.Equal(t, []histories.Day{{Date: january, Starts: 3}, {Date: february, Ceases: 1}}, []histories.Day{days[0], days[31]})
	})
}

func TestAnEventAndAMonthReadOnlyThePlansThatTheyNeed(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		id := d.start(plan("basic", "A"))
		d.at(january, id, done, change(plan("basic", "B")), done, change(plan("basic", "C")), done, change(plan("basic", "D")), done)
		d.exec("UPDATE operations SET plan = CASE WHEN version < 3 THEN 'unreadable' ELSE plan END, replaced = 'unreadable' WHERE kind = 'modify'")
		events, err := d.Events(d.ctx, id, 0, 100)
		require.NoError(t, err)
		events = slices.DeleteFunc(events, func(e models.Event) bool { return e.Type != models.EventAccepted })
		entries, err := trail.Describe(d.ctx, d.Tables(), events[3:])
		require.NoError(t, err)
		assert.Equal(t, [][]string{{"D"}, {"C"}}, [][]string{entries[0].Added.Outlets, entries[0].Removed.Outlets})
		assert.Len(t, d.lines(id, january.AddDate(0, 1, 0), january.Add(99*day)), 1)
		_, err = trail.Describe(d.ctx, d.Tables(), events[1:])
		assert.ErrorContains(t, err, "cannot be read")
	})
}

func TestTheCSVHoldsNoFormulaAndNamesItsZone(t *testing.T) {
	line := trail.Line{SubscriptionID: "1", BusinessID: "007", CompanyName: `=1+1, "Ltd"`, OfferID: "pro", DaysActive: 3, From: january, Until: january.Add(day), ShareOfMonth: 0.5}
	for separator, want := range map[rune]string{
		',': `1,,007,,"'=1+1, ""Ltd""",pro,Pro,3,0,0,0,0,false,2096-01-01T00:00:00Z,2096-01-02T00:00:00Z,0.5,UTC`,
		';': `1;;007;;"'=1+1, ""Ltd""";pro;Pro;3;0;0;0;0;false;2096-01-01T00:00:00Z;2096-01-02T00:00:00Z;0,5;UTC`,
	} {
		var text strings.Builder
		out, err := trail.NewStatementSheet(&text, sheet.Format{Separator: separator}, models.Catalogue{"pro": {Name: "Pro"}})
		require.NoError(t, err)
		require.NoError(t, errors.Join(out.Add([]trail.Line{line}), out.Finish()))
		assert.Equal(t, want, strings.Split(text.String(), "\n")[1])
	}
}
