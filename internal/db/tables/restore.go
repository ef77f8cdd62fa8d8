package tables

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// After a restore a version is at least the seconds since this moment. So a second restore of the same backup gets past
// the first, and versions fit a backend's 32-bit column for decades.
var versionEpoch = time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)

// versionMargin is for a version that was ahead of that clock already.
const versionMargin = 1000

// Quarantine is the first step after a restore. It moves every version past any that a backend may have seen,
// and quarantines all that is scheduled, and all unfinished work for [models.Ledger.Recover]. It returns the lowest version that there now is.
func (d DB) Quarantine(ctx context.Context) (floor int64, err error) {
	floor = max(int64(clock.Now().Sub(versionEpoch).Seconds()), versionMargin)
	err = d.Write(ctx, func(db *gorm.DB) error { return db.Exec("UPDATE installation SET version_floor = ?", floor).Error })
	if err != nil {
		return 0, err
	}
	// A revision is the time of the last write, unless format 1 made it.
	jump := clause.NamedExpr{
		SQL: `CASE WHEN version + @margin < @floor THEN @floor WHEN revision BETWEEN @epoch AND @now
		THEN version + @margin + (@now - revision) / 1000000 ELSE version + @margin END`,
		Vars: []any{map[string]any{"margin": versionMargin, "floor": floor, "epoch": versionEpoch.UnixMicro(), "now": clock.Now().UnixMicro()}},
	}
	running := func(db *gorm.DB) *gorm.DB { return db.Where("status <> ?", models.Ceased) }
	err = d.InPages(ctx, 1000, running, func(tx *gorm.DB, ids []string) error {
		if err := tx.Exec("UPDATE subscriptions SET version = ? WHERE id IN ?", jump, ids).Error; err != nil {
			return err
		}
		return RaiseRevisions(tx, ids)
	})
	if err != nil {
		return 0, err
	}

	unfinished, err := d.Unfinished(ctx)
	if err != nil {
		return 0, err
	}
	scheduled, err := d.WithSchedule(ctx, false)
	if err != nil {
		return 0, err
	}
	_, err = d.UpdateMany(ctx, slices.Compact(slices.Sorted(slices.Values(append(unfinished, scheduled...)))), (*models.Ledger).Distrust)
	return floor, err
}
