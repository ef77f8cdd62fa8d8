//go:build unix

package trail_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/test/seeded"
	"github.com/gpmbridge/gpmbridge/models"
)

const day = 24 * time.Hour

// The store starts a subscription now, so the tests' months lie ahead. This February has 29 days.
var january = time.Date(2096, time.January, 1, 0, 0, 0, 0, time.UTC)

func (d desk) lines(id string, month, now time.Time) []trail.Line {
	lines, err := trail.Statement(d.ctx, d.Tables(), month, now)
	require.NoError(d.t, err)
	return slices.DeleteFunc(lines, func(l trail.Line) bool { return l.SubscriptionID != id })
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
				require.Equal(t, countDayByDay(seen, month, now), counts(d.lines(id, month, now)), month)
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

func TestAnImportCountsFromItsDayAndAResendChangesNothing(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		id := d.start(plan("basic", "A"))
		d.at(january.Add(25*day), id, done)
		d.exec("UPDATE events SET type = 'imported', to_status = 'PAUSED', operation_id = '', at = ? WHERE sequence = 1", january.Add(20*day))
		assert.Equal(t, map[string][5]int{"basic": {0, 0, 11, 0, 0}}, counts(d.lines(id, january, january.Add(99*day))))
		assert.Empty(t, d.lines(id, january.AddDate(0, -1, 0), january.Add(99*day)))
	})
}

func TestTheCSVHoldsNoFormula(t *testing.T) {
	var text strings.Builder
	line := trail.Line{SubscriptionID: "1", BusinessID: "007", CompanyName: `=1+1, "Ltd"`, OfferID: "pro", DaysActive: 3, OutletDays: 6}
	require.NoError(t, trail.WriteCSV(&text, []trail.Line{line}, models.Catalogue{"pro": {Name: "Pro"}}))
	assert.Equal(t, `1,,007,,"'=1+1, ""Ltd""",pro,Pro,3,0,0,6,0,false`, strings.Split(text.String(), "\n")[1])
}
