package store

import (
	"context"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// Subscription returns one subscription with its open operations.
func (s *Store) Subscription(ctx context.Context, id string) (*models.Subscription, error) {
	found, err := s.loadAndFlag(ctx, func(db *gorm.DB) *gorm.DB { return db.Where("id = ?", lookupID(id)) })
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, models.ErrNotFound
	}
	if found[0].unreadable != nil {
		return nil, found[0].unreadable
	}
	return found[0].Subscription, nil
}

// Operation returns one operation, open or ended.
func (s *Store) Operation(ctx context.Context, id string) (*models.Operation, error) {
	var op models.Operation
	if err := s.read(ctx, func(db *gorm.DB) error { return db.Take(&op, "id = ?", lookupID(id)).Error }); err != nil {
		return nil, err
	}
	return &op, nil
}

// Events returns up to limit events of a subscription's trail that follow the given sequence number, oldest first.
func (s *Store) Events(ctx context.Context, id string, after int64, limit int) (events []models.Event, err error) {
	err = s.read(ctx, func(db *gorm.DB) error {
		return db.Order("sequence").Limit(limit).Find(&events, "subscription_id = ? AND sequence > ?", lookupID(id), after).Error
	})
	return events, err
}

// Companies lists the companies that have ever subscribed and are not erased, from the one that follows after.
func (s *Store) Companies(ctx context.Context, after models.Company, limit int) (companies []models.Company, err error) {
	err = s.read(ctx, func(db *gorm.DB) error {
		return db.Raw(`SELECT lower(business_id) AS folded, location, min(business_id) AS business_id FROM subscriptions
			WHERE (lower(business_id), location) > (?, ?) AND business_id <> '' GROUP BY 1, 2 ORDER BY 1, 2 LIMIT ?`,
			tables.Lower(after.BusinessID), after.Location, limit).Scan(&companies).Error
	})
	return companies, err
}

func lookup(text string) string { return tables.Comparable(text) }

func lookupID(id string) string { return models.NormalID(lookup(id)) }
