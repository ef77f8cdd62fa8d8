package store

import (
	"context"
	"math/rand/v2"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/service/setback"
	"github.com/gpmbridge/gpmbridge/internal/service/traffic"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// backlogCounted is past any backlog that an order could wait out.
	backlogCounted = 2000
	paceHoldsFor   = 5 * time.Minute
)

// Traffic is the part of the store that the service's circuit breakers share. A vendor's program has no use for it.
func (s *Store) Traffic() traffic.Store { return outages{s} }

type outages struct{ s *Store }

func (o outages) Conditions(ctx context.Context) (conditions traffic.Conditions, err error) {
	err = o.s.read(ctx, func(db *gorm.DB) error {
		var row struct {
			Backlog, Outages, Pace int
			Setbacks               bool
		}
		err := db.Raw(`SELECT (SELECT count(*) FROM (SELECT 1 FROM wakeups ORDER BY due_at LIMIT ?) AS some_wakeups) AS backlog,
			(SELECT count(*) FROM outages) AS outages,
			coalesce((SELECT backend_pace FROM installation WHERE backend_paced_at > ?), 0) AS pace,
			(SELECT min(call_setback_at) FROM subscriptions WHERE call_setback_at IS NOT NULL) IS NOT NULL
				OR (SELECT min(location) FROM subscriptions WHERE report_setback_at IS NOT NULL) IS NOT NULL AS setbacks`,
			backlogCounted, now().Add(-paceHoldsFor)).Scan(&row).Error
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

func readOutages(db *gorm.DB) (found []traffic.Outage, err error) {
	if err := db.Order("destination").Find(&found).Error; err != nil {
		return nil, err
	}
	for i := range found {
		var waiting int64
		query, _ := setbacksOf(db, found[i].Destination)
		if err := query.Count(&waiting).Error; err != nil {
			return nil, err
		}
		found[i].Waiting = int(waiting)
	}
	return found, nil
}

// setbacksOf selects the subscriptions whose work for a destination is failing or held, and gives the prefix of their columns.
func setbacksOf(db *gorm.DB, destination traffic.Destination) (query *gorm.DB, prefix string) {
	if destination == traffic.Backend {
		return db.Table("subscriptions").Where("call_setback_at IS NOT NULL"), "call_"
	}
	return db.Table("subscriptions").Where("report_setback_at IS NOT NULL AND location = ?", destination.Location()), "report_"
}

func (o outages) NotePace(ctx context.Context, pace time.Duration) error {
	return o.s.write(ctx, func(db *gorm.DB) error {
		return db.Exec("UPDATE installation SET backend_pace = ?, backend_paced_at = ?", int64(pace), now()).Error
	})
}

func (o outages) Trip(ctx context.Context, outage traffic.Outage) error {
	outage.Since, outage.LastSuccess, outage.NextProbeAt = stored(outage.Since), stored(outage.LastSuccess), stored(outage.NextProbeAt)
	return o.s.write(ctx, func(db *gorm.DB) error {
		// An outage that follows another at once keeps its last success, so that what was not yet released still will be.
		return db.Clauses(clause.OnConflict{
			Columns:   []clause.Column{{Name: "destination"}},
			DoUpdates: clause.AssignmentColumns([]string{"since", "cause", "certain", "next_probe_at", "recovered_at"}),
			Where:     clause.Where{Exprs: []clause.Expression{gorm.Expr("(outages.recovered_at IS NOT NULL OR excluded.certain AND NOT outages.certain)")}},
		}).Create(&outage).Error
	})
}

func (o outages) Recover(ctx context.Context, outage traffic.Outage) error {
	return o.s.write(ctx, func(db *gorm.DB) error {
		return db.Exec("UPDATE outages SET recovered_at = ? WHERE destination = ? AND since = ? AND recovered_at IS NULL", now(), outage.Destination, outage.Since).Error
	})
}

func (o outages) Forget(ctx context.Context, outage traffic.Outage) error {
	return o.s.write(ctx, func(db *gorm.DB) error {
		return db.Exec("DELETE FROM outages WHERE destination = ? AND recovered_at = ?", outage.Destination, outage.RecoveredAt).Error
	})
}

func (o outages) ClaimProbe(ctx context.Context, destination traffic.Destination, next time.Time) (claimed bool, err error) {
	err = o.s.write(ctx, func(db *gorm.DB) error {
		result := db.Exec("UPDATE outages SET next_probe_at = ? WHERE destination = ? AND next_probe_at <= ?", stored(next), destination, now())
		claimed = result.RowsAffected > 0
		return result.Error
	})
	return claimed, err
}

func (o outages) Probe(ctx context.Context, destination traffic.Destination) (id string, err error) {
	err = o.s.read(ctx, func(db *gorm.DB) error {
		query, p := setbacksOf(db, destination)
		// The newest is the least likely to be failing by itself, and the one tried longest ago gives each its turn.
		otherwise := []string{"waiting_since DESC", p + "setback_at"}[rand.N(2)]
		return query.Where("("+p+"lease IS NULL OR "+p+"lease < ?) AND ("+p+"paused_until IS NULL OR "+p+"paused_until < ?)", now(), now()).
			Order(p + "setback_repeats > 0, CASE WHEN " + p + "setback_repeats = 0 THEN " + p + "setback_at END DESC, " + otherwise).
			Limit(1).Select("id").Scan(&id).Error
	})
	return id, err
}

func (o outages) Stalled(ctx context.Context, outage traffic.Outage, limit int) (ids []string, err error) {
	err = o.s.read(ctx, func(db *gorm.DB) error {
		query, p := setbacksOf(db, outage.Destination)
		return query.Where("("+p+"setback_state = ? OR "+p+"setback_at BETWEEN ? AND ?)", setback.Held, outage.LastSuccess, outage.RecoveredAt).
			Order("step_kind IN ('activate', 'modify'), waiting_since").Limit(limit).Pluck("id", &ids).Error
	})
	return ids, err
}

func (o outages) Change(ctx context.Context, id string, rule func(*models.Ledger)) error {
	_, err := o.s.Update(ctx, id, func(l *models.Ledger) error {
		rule(l)
		return nil
	})
	return err
}
