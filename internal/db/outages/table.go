package outages

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

const (
	// CountedUpTo bounds what each process reads several times a second, however much work waits.
	CountedUpTo = 64
	// backlogCounted is past any backlog that an order could wait out.
	backlogCounted  = 2000
	latencyHoldsFor = 5 * time.Minute
)

// Table is the circuit breakers in a database.
type Table struct{ tables.DB }

// Conditions looks at some destinations.
func (t Table) Conditions(ctx context.Context, destinations []Destination) (conditions Conditions, err error) {
	err = t.Read(ctx, func(db *gorm.DB) error {
		var row struct {
			Backlog, Outages, Latency int
			AnyWaiting                bool
		}
		err := db.Raw(`SELECT (SELECT count(*) FROM (SELECT 1 FROM wakeups ORDER BY due_at LIMIT ?) AS some_wakeups) AS backlog,
			(SELECT count(*) FROM outages) AS outages,
			coalesce((SELECT backend_pace FROM installation WHERE backend_paced_at > ?), 0) AS latency,
			(SELECT min(call_setback_at) FROM subscriptions WHERE call_setback_at IS NOT NULL) IS NOT NULL
				OR (SELECT min(location) FROM subscriptions WHERE report_setback_at IS NOT NULL) IS NOT NULL AS any_waiting`,
			backlogCounted, clock.Now().Add(-latencyHoldsFor)).Scan(&row).Error
		conditions.Backlog, conditions.Latency = row.Backlog, time.Duration(row.Latency)
		if err == nil && row.Outages > 0 {
			conditions.Outages, err = readOutages(db, countSome)
		}
		if err == nil && row.AnyWaiting {
			conditions.Stranded, err = withCircuitOpen(db, slices.DeleteFunc(slices.Clone(destinations), func(d Destination) bool {
				return slices.ContainsFunc(conditions.Outages, func(outage Outage) bool { return outage.Destination == d })
			}))
		}
		return err
	})
	return conditions, err
}

// Current lists the destinations that are down, with all their waiting work counted.
func (t Table) Current(ctx context.Context) (found []Outage, err error) {
	err = t.Read(ctx, func(db *gorm.DB) (err error) {
		found, err = readOutages(db, countAll)
		return err
	})
	return slices.DeleteFunc(found, func(outage Outage) bool { return outage.RecoveredAt != nil }), err
}

func readOutages(db *gorm.DB, count func(*gorm.DB, Destination) (int, error)) (found []Outage, err error) {
	err = db.Order("destination").Find(&found).Error
	for i := 0; i < len(found) && err == nil; i++ {
		found[i].Waiting, err = count(db, found[i].Destination)
	}
	return found, err
}

// NoteLatency publishes how long the backend takes.
func (t Table) NoteLatency(ctx context.Context, latency time.Duration) error {
	_, err := t.exec(ctx, "UPDATE installation SET backend_pace = ?, backend_paced_at = ?", int64(latency), clock.Now())
	return err
}

// Open stores an outage, unless its destination has one that is not over and is as certain.
func (t Table) Open(ctx context.Context, outage Outage) error {
	outage.Since, outage.LastSuccess, outage.NextProbeAt = clock.Stored(outage.Since), clock.Stored(outage.LastSuccess), clock.Stored(outage.NextProbeAt)
	return t.Write(ctx, func(db *gorm.DB) error {
		// An outage that follows another at once keeps its last success, so that what was not yet released still will be.
		return db.Clauses(clause.OnConflict{
			Columns:   []clause.Column{{Name: "destination"}},
			DoUpdates: clause.AssignmentColumns([]string{"since", "cause", "certain", "next_probe_at", "recovered_at"}),
			Where:     clause.Where{Exprs: []clause.Expression{gorm.Expr("(outages.recovered_at IS NOT NULL OR excluded.certain AND NOT outages.certain)")}},
		}).Create(&outage).Error
	})
}

// MarkOver ends an outage. Its row stays until its work has been released.
func (t Table) MarkOver(ctx context.Context, outage Outage) error {
	_, err := t.exec(ctx, "UPDATE outages SET recovered_at = ? WHERE destination = ? AND since = ? AND recovered_at IS NULL", clock.Now(), outage.Destination, outage.Since)
	return err
}

// Forget is for an outage whose work has all been released.
func (t Table) Forget(ctx context.Context, outage Outage) error {
	_, err := t.exec(ctx, "DELETE FROM outages WHERE destination = ? AND recovered_at = ?", outage.Destination, outage.RecoveredAt)
	return err
}

// ClaimProbe tells whether the caller is the one to make the probe that is due.
func (t Table) ClaimProbe(ctx context.Context, destination Destination, next time.Time) (bool, error) {
	return t.exec(ctx, "UPDATE outages SET next_probe_at = ? WHERE destination = ? AND next_probe_at <= ?", clock.Stored(next), destination, clock.Now())
}

func (t Table) exec(ctx context.Context, statement string, values ...any) (wrote bool, err error) {
	err = t.Write(ctx, func(db *gorm.DB) error {
		result := db.Exec(statement, values...)
		wrote = result.RowsAffected > 0
		return result.Error
	})
	return wrote, err
}
