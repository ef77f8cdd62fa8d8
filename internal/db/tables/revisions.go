package tables

import (
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

// RaiseRevisions does for some locked subscriptions what the store does at each save. A fence that is set must follow.
func RaiseRevisions(tx *gorm.DB, ids []string) error {
	const next = "CASE WHEN revision < @clock THEN @clock ELSE revision + 1 END"
	return tx.Exec("UPDATE subscriptions SET revision = "+next+", fence = CASE WHEN fence IS NOT NULL THEN "+next+" END WHERE id IN @ids",
		map[string]any{"clock": clock.Now().UnixMicro(), "ids": ids}).Error
}
