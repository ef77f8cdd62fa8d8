package outages

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
)

const (
	// CountedUpTo bounds what each process reads several times a second, however much work waits.
	CountedUpTo = 64
	// backlogCounted is past any backlog that an order could wait out.
	backlogCounted  = 2000
	latencyHoldsFor = 5 * time.Minute
)

// Table is the circuit breakers in a database.
type Table struct {
	tables.DB
	// Products, which is optional, tells whose work goes to which backend.
	Products func() products.Set
}

func (t Table) products() products.Set {
	if t.Products == nil {
		return products.Set{}
	}
	return t.Products()
}

// Conditions looks at some destinations.
func (t Table) Conditions(ctx context.Context, destinations []Destination) (conditions Conditions, err error) {
	err = t.Read(ctx, func(db *gorm.DB) error {
		var row struct {
			Outages    int
			AnyWaiting bool
		}
		err := db.Raw(`SELECT (SELECT count(*) FROM outages) AS outages,
			(SELECT min(call_setback_at) FROM subscriptions WHERE call_setback_at IS NOT NULL) IS NOT NULL
				OR (SELECT min(location) FROM subscriptions WHERE report_setback_at IS NOT NULL) IS NOT NULL AS any_waiting`).Scan(&row).Error
		if err == nil {
			conditions.Loads, err = t.readLoads(db)
		}
		if err == nil && row.Outages > 0 {
			conditions.Outages, err = t.readOutages(db, countSome)
		}
		if err == nil && row.AnyWaiting {
			conditions.Stranded, err = t.withCircuitOpen(db, slices.DeleteFunc(slices.Clone(destinations), func(d Destination) bool {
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
		found, err = t.readOutages(db, countAll)
		return err
	})
	return slices.DeleteFunc(found, func(outage Outage) bool { return outage.RecoveredAt != nil }), err
}

func (t Table) readOutages(db *gorm.DB, count func(func() work) (int, error)) (found []Outage, err error) {
	err = db.Order("destination").Find(&found).Error
	for i := 0; i < len(found) && err == nil; i++ {
		found[i].Waiting, err = count(func() work { return t.workFor(db, found[i].Destination) })
	}
	return found, err
}

func (t Table) readLoads(db *gorm.DB) (map[Destination]Load, error) {
	set, loads := t.products(), map[Destination]Load{}
	for _, backend := range Backends(set) {
		var load Load
		err := db.Raw(`SELECT (SELECT count(*) FROM (SELECT 1 FROM wakeups WHERE `+tables.ColumnHas(db, "offer_id", backend.Offers(set))+
			` ORDER BY due_at LIMIT ?) AS some_wakeups) AS backlog,
			coalesce((SELECT nanoseconds FROM latencies WHERE destination = ? AND measured_at > ?), 0) AS latency`,
			backlogCounted, backend, clock.Now().Add(-latencyHoldsFor)).Scan(&load).Error
		if loads[backend] = load; err != nil {
			return nil, err
		}
	}
	return loads, nil
}

// NoteLatency publishes how long a backend takes.
func (t Table) NoteLatency(ctx context.Context, backend Destination, latency time.Duration) error {
	_, err := t.exec(ctx, `INSERT INTO latencies (destination, nanoseconds, measured_at) VALUES (?, ?, ?)
		ON CONFLICT (destination) DO UPDATE SET nanoseconds = excluded.nanoseconds, measured_at = excluded.measured_at`, backend, int64(latency), clock.Now())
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
