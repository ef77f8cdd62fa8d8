package store

import (
	"context"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

// UnderWay returns up to limit subscriptions whose unfinished work neither needs attention
// nor waits for a person, the longest waiting first.
func (s *Store) UnderWay(ctx context.Context, limit int) ([]*models.Subscription, error) {
	return s.subscriptions(ctx, func(db *gorm.DB) *gorm.DB {
		return db.Where(`waiting_since IS NOT NULL AND attention_since IS NULL AND NOT EXISTS (
			SELECT 1 FROM operations o WHERE o.subscription_id = subscriptions.id AND o.ended_at IS NULL AND o.state IN ?)`,
			[]models.State{models.Held, models.Deferred}).Order("waiting_since, id").Limit(limit)
	})
}

// EventsBefore returns up to limit events that precede a sequence number, newest first.
// Of each unbroken run of one of the repetitive types, it returns only the last.
func (s *Store) EventsBefore(ctx context.Context, id string, before int64, limit int, repetitive ...models.EventType) (events []models.Event, err error) {
	err = s.read(ctx, func(db *gorm.DB) error {
		if len(repetitive) > 0 {
			db = db.Where(`NOT (type IN ? AND EXISTS (SELECT 1 FROM events later
				WHERE later.subscription_id = events.subscription_id AND later.sequence = events.sequence + 1 AND later.type = events.type))`, repetitive)
		}
		return db.Order("sequence DESC").Limit(limit).Find(&events, "subscription_id = ? AND sequence < ?", lookupID(id), before).Error
	})
	return events, err
}

// LastAnswered returns the newest operation for which GPM got an answer of its own, or [models.ErrNotFound].
func (s *Store) LastAnswered(ctx context.Context, id string) (*models.Operation, error) {
	var op models.Operation
	err := s.read(ctx, func(db *gorm.DB) error {
		return db.Omit("plan").Order("version DESC").Take(&op, "subscription_id = ? AND request_id <> '' AND answer <> ''", lookupID(id)).Error
	})
	return &op, err
}

// LastEnded returns the newest operation of a kind that ended in a state, or [models.ErrNotFound].
func (s *Store) LastEnded(ctx context.Context, id string, kind models.Kind, state models.State) (*models.Operation, error) {
	var op models.Operation
	err := s.read(ctx, func(db *gorm.DB) error {
		return db.Order("version DESC").Take(&op, "subscription_id = ? AND kind = ? AND state = ?", lookupID(id), kind, state).Error
	})
	return &op, err
}
