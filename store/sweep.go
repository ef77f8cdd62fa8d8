package store

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

// Unfinished names a subscription with work left, and is a place in the list of them.
type Unfinished struct {
	ID           string
	WaitingSince time.Time
}

// UnfinishedAfter lists work that has waited at least age and that the relay has already handed over, oldest first.
func (s *Store) UnfinishedAfter(ctx context.Context, after Unfinished, age time.Duration, limit int) (page []Unfinished, err error) {
	err = s.read(ctx, func(db *gorm.DB) error {
		return waitingFor(db, age).Select("id", "waiting_since").
			Where("(waiting_since, id) > (?, ?)", after.WaitingSince.UTC(), after.ID).
			Where("NOT EXISTS (SELECT 1 FROM wakeups WHERE subscription_id = subscriptions.id)").
			Limit(limit).Find(&page).Error
	})
	return page, err
}

// FlagOverdue raises attention on up to limit subscriptions whose work has lasted for age, and counts them.
func (s *Store) FlagOverdue(ctx context.Context, age time.Duration, limit int) (int, error) {
	var ids []string
	err := s.read(ctx, func(db *gorm.DB) error {
		return waitingFor(db, age).Where("NOT attention_overdue AND attention_unreadable = ''").Limit(limit).Pluck("id", &ids).Error
	})
	if err != nil {
		return 0, err
	}
	return s.Tables().UpdateMany(ctx, ids, func(l *models.Ledger) { l.FlagOverdue(age) })
}

func waitingFor(db *gorm.DB, age time.Duration) *gorm.DB {
	return db.Table("subscriptions").Where("waiting_since <= ?", now().Add(-age)).Order("waiting_since, id")
}
