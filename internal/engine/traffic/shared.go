package traffic

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

const (
	// backlogCounted is past any backlog that an order could wait out.
	backlogCounted = 2000
	paceHoldsFor   = 5 * time.Minute
)

// shared is what all processes know of their destinations, through the database.
type shared struct{ tables.DB }

func (s shared) conditions(ctx context.Context) (conditions Conditions, err error) {
	err = s.Read(ctx, func(db *gorm.DB) error {
		var row struct {
			Backlog, Outages, Pace int
			Setbacks               bool
		}
		err := db.Raw(`SELECT (SELECT count(*) FROM (SELECT 1 FROM wakeups ORDER BY due_at LIMIT ?) AS some_wakeups) AS backlog,
			(SELECT count(*) FROM outages) AS outages,
			coalesce((SELECT backend_pace FROM installation WHERE backend_paced_at > ?), 0) AS pace,
			(SELECT min(call_setback_at) FROM subscriptions WHERE call_setback_at IS NOT NULL) IS NOT NULL
				OR (SELECT min(location) FROM subscriptions WHERE report_setback_at IS NOT NULL) IS NOT NULL AS setbacks`,
			backlogCounted, clock.Now().Add(-paceHoldsFor)).Scan(&row).Error
		conditions.Backlog, conditions.Pace = row.Backlog, time.Duration(row.Pace)
		if err == nil && row.Outages > 0 {
			conditions.Outages, err = readOutages(db)
		}
		if err == nil && row.Setbacks {
			err = db.Raw(`SELECT 'backend' FROM subscriptions WHERE call_setback_at IS NOT NULL AND call_setback_state = 'held'
				UNION SELECT 'gpm-' || location FROM subscriptions WHERE report_setback_at IS NOT NULL AND report_setback_state = 'held'`).
				Scan(&conditions.Holding).Error
		}
		return err
	})
	return conditions, err
}

// Outages lists the destinations that are down.
func Outages(ctx context.Context, d tables.DB) (found []Outage, err error) {
	err = d.Read(ctx, func(db *gorm.DB) (err error) {
		found, err = readOutages(db)
		return err
	})
	return slices.DeleteFunc(found, func(outage Outage) bool { return outage.RecoveredAt != nil }), err
}

func readOutages(db *gorm.DB) (found []Outage, err error) {
	if err := db.Order("destination").Find(&found).Error; err != nil {
		return nil, err
	}
	for i := range found {
		var waiting int64
		if err := notThrough(db, found[i].Destination).Count(&waiting).Error; err != nil {
			return nil, err
		}
		found[i].Waiting = int(waiting)
	}
	return found, nil
}

// subscriptionsOf selects those whose work goes to a destination, and gives the prefix of their columns for it.
func subscriptionsOf(db *gorm.DB, destination Destination) (query *gorm.DB, prefix string) {
	if destination == Backend {
		return db.Table("subscriptions"), "call_"
	}
	return db.Table("subscriptions").Where("location = ?", destination.Location()), "report_"
}

// setbacksOf narrows [subscriptionsOf] to the work that is failing or held.
func setbacksOf(db *gorm.DB, destination Destination) (query *gorm.DB, prefix string) {
	query, p := subscriptionsOf(db, destination)
	return query.Where(p + "setback_at IS NOT NULL"), p
}

// notThrough is [setbacksOf], and also what is being tried again: a try that is still under way ends no outage.
func notThrough(db *gorm.DB, destination Destination) *gorm.DB {
	query, p := subscriptionsOf(db, destination)
	return query.Where("waiting_since IS NOT NULL AND (" + p + "setback_state <> '' OR " + p + "setback_repeats > 0)")
}

// notePace publishes how long the backend takes.
func (s shared) notePace(ctx context.Context, pace time.Duration) error {
	return s.Write(ctx, func(db *gorm.DB) error {
		return db.Exec("UPDATE installation SET backend_pace = ?, backend_paced_at = ?", int64(pace), clock.Now()).Error
	})
}

// trip stores an outage, unless its destination has one that is not over and is as certain.
func (s shared) trip(ctx context.Context, outage Outage) error {
	outage.Since, outage.LastSuccess, outage.NextProbeAt = clock.Stored(outage.Since), clock.Stored(outage.LastSuccess), clock.Stored(outage.NextProbeAt)
	return s.Write(ctx, func(db *gorm.DB) error {
		// An outage that follows another at once keeps its last success, so that what was not yet released still will be.
		return db.Clauses(clause.OnConflict{
			Columns:   []clause.Column{{Name: "destination"}},
			DoUpdates: clause.AssignmentColumns([]string{"since", "cause", "certain", "next_probe_at", "recovered_at"}),
			Where:     clause.Where{Exprs: []clause.Expression{gorm.Expr("(outages.recovered_at IS NOT NULL OR excluded.certain AND NOT outages.certain)")}},
		}).Create(&outage).Error
	})
}

func (s shared) markOver(ctx context.Context, outage Outage) error {
	return s.Write(ctx, func(db *gorm.DB) error {
		return db.Exec("UPDATE outages SET recovered_at = ? WHERE destination = ? AND since = ? AND recovered_at IS NULL", clock.Now(), outage.Destination, outage.Since).Error
	})
}

// forget is for an outage whose work has all been released.
func (s shared) forget(ctx context.Context, outage Outage) error {
	return s.Write(ctx, func(db *gorm.DB) error {
		return db.Exec("DELETE FROM outages WHERE destination = ? AND recovered_at = ?", outage.Destination, outage.RecoveredAt).Error
	})
}

// claimProbe tells whether the caller is the one to make the probe that is due.
func (s shared) claimProbe(ctx context.Context, destination Destination, next time.Time) (claimed bool, err error) {
	err = s.Write(ctx, func(db *gorm.DB) error {
		result := db.Exec("UPDATE outages SET next_probe_at = ? WHERE destination = ? AND next_probe_at <= ?", clock.Stored(next), destination, clock.Now())
		claimed = result.RowsAffected > 0
		return result.Error
	})
	return claimed, err
}

// pickProbe picks work that waits for a destination: the newest that is untried, or else some that has failed.
func (s shared) pickProbe(ctx context.Context, destination Destination) (id string, err error) {
	err = s.Read(ctx, func(db *gorm.DB) error {
		query, p := setbacksOf(db, destination)
		// The newest is the least likely to be failing by itself, and the one tried longest ago gives each its turn.
		otherwise := []string{"waiting_since DESC", p + "setback_at"}[rand.N(2)]
		return query.Where("("+p+"lease IS NULL OR "+p+"lease < ?) AND ("+p+"paused_until IS NULL OR "+p+"paused_until < ?)", clock.Now(), clock.Now()).
			Order(p + "setback_repeats > 0, CASE WHEN " + p + "setback_repeats = 0 THEN " + p + "setback_at END DESC, " + otherwise).
			Limit(1).Select("id").Scan(&id).Error
	})
	return id, err
}

// stalled lists work that is held, or that has failed since an outage's last success and before its end.
func (s shared) stalled(ctx context.Context, outage Outage, limit int) (ids []string, err error) {
	err = s.Read(ctx, func(db *gorm.DB) error {
		query, p := setbacksOf(db, outage.Destination)
		return query.Where("("+p+"setback_state = ? OR "+p+"setback_at BETWEEN ? AND ?)", setback.Held, outage.LastSuccess, outage.RecoveredAt).
			Order("step_kind IN ('activate', 'modify'), waiting_since").Limit(limit).Pluck("id", &ids).Error
	})
	return ids, err
}
