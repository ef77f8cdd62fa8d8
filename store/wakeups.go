package store

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/models"
)

type wakeupRow struct {
	SubscriptionID string
	Revision       int64
	DueAt          time.Time
}

func (wakeupRow) TableName() string { return "wakeups" }

func putWakeup(tx *gorm.DB, id string, revision int64) error {
	return tx.Clauses(clause.OnConflict{
		Columns:   []clause.Column{{Name: "subscription_id"}},
		DoUpdates: clause.AssignmentColumns([]string{"revision", "due_at"}),
	}).Create(&wakeupRow{SubscriptionID: id, Revision: revision, DueAt: now()}).Error
}

// Woken receives when this process has stored a wakeup, so that the relay need not wait for its next poll.
func (s *Store) Woken() <-chan struct{} { return s.woken }

func (s *Store) wakeRelay() { nudge(s.woken) }

// Wake has the relay tell a subscription's workflow how things stand, starting it if it is gone.
func (s *Store) Wake(ctx context.Context, id string) error {
	defer s.wakeRelay()
	return s.transact(ctx, func(tx *gorm.DB) error {
		// A new revision keeps a delivery that is already under way from passing for this one.
		e, err := beginEdit(tx, id, "")
		if err != nil {
			return err
		}
		e.Revision = nextRevision(e.Ledger)
		if err := tx.Model(e.Subscription).Update("revision", e.Revision).Error; err != nil {
			return err
		}
		return putWakeup(tx, e.ID, e.Revision)
	})
}

// ClaimWakeups returns subscriptions whose workflows must be told of them, longest waiting first.
// Those not passed to [Store.ClearWakeups] within the lease are handed out again.
func (s *Store) ClaimWakeups(ctx context.Context, limit int, lease time.Duration) ([]*models.Subscription, error) {
	var ids []string
	err := s.write(ctx, func(db *gorm.DB) error {
		// Materialized, because a planner that ran the subquery twice would claim more than the limit.
		return db.Raw(`WITH due AS MATERIALIZED (SELECT subscription_id FROM wakeups WHERE due_at <= ? ORDER BY due_at LIMIT ?`+s.skipLocked+`)
			UPDATE wakeups SET due_at = ? WHERE subscription_id IN (SELECT subscription_id FROM due) RETURNING subscription_id`,
			now(), limit, now().Add(lease)).Scan(&ids).Error
	})
	if err != nil || len(ids) == 0 {
		return nil, err
	}
	var claimed []*models.Subscription
	err = s.read(ctx, func(db *gorm.DB) error { return db.Order("revision").Find(&claimed, "id IN ?", ids).Error })
	return claimed, err
}

// ClearWakeups notes that the workflows have been told. A wakeup for a later revision stays.
func (s *Store) ClearWakeups(ctx context.Context, told []*models.Subscription) error {
	if len(told) == 0 {
		return nil
	}
	var delivered []clause.Expression
	for _, subscription := range told {
		delivered = append(delivered, gorm.Expr("(subscription_id = ? AND revision <= ?)", subscription.ID, subscription.Revision))
	}
	return s.write(ctx, func(db *gorm.DB) error { return db.Where(clause.Or(delivered...)).Delete(&wakeupRow{}).Error })
}
