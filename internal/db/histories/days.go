package histories

import (
	"context"
	"database/sql"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
)

// A Day is how many subscriptions started and ceased on one date.
type Day struct {
	Date           time.Time
	Starts, Ceases int64
}

// wasInService leaves out the ceased subscriptions whose start was refused or withdrawn.
const wasInService = `(EXISTS (SELECT 1 FROM operations o WHERE o.subscription_id = s.id AND o.kind = 'activate' AND o.state = 'done')
	OR EXISTS (SELECT 1 FROM events e WHERE e.subscription_id = s.id AND e.sequence = 1 AND e.type = 'imported'))`

const daysPerQuery = 100

// LastDays counts the starts and ceases of the subscriptions that came into service, for the days up to now's own, in now's zone.
// A start counts on the day of its order.
func LastDays(ctx context.Context, db tables.DB, now time.Time, count int) ([]Day, error) {
	days := make([]Day, count)
	for i := range days {
		days[i].Date = calendar.AddDays(now, i+1-count)
	}
	for some := range slices.Chunk(days, daysPerQuery) {
		var selects []string
		var values []any
		for i, day := range some {
			selects = append(selects, `SELECT `+strconv.Itoa(i)+`,
				(SELECT count(*) FROM subscriptions s WHERE started_at >= ? AND started_at < ? AND settled <> '' AND (ceased_at IS NULL OR `+wasInService+`)),
				(SELECT count(*) FROM subscriptions s WHERE ceased_at >= ? AND ceased_at < ? AND `+wasInService+`)`)
			from, until := day.Date.UTC(), calendar.AddDays(day.Date, 1).UTC()
			values = append(values, from, until, from, until)
		}
		err := db.Read(ctx, func(tx *gorm.DB) error {
			return eachRow(tx.Raw(strings.Join(selects, " UNION ALL "), values...), func(row *sql.Rows) error {
				var i int
				var starts, ceases int64
				err := row.Scan(&i, &starts, &ceases)
				some[i].Starts, some[i].Ceases = starts, ceases
				return err
			})
		})
		if err != nil {
			return nil, err
		}
	}
	return days, nil
}
