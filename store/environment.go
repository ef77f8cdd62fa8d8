package store

import (
	"context"
	"fmt"

	"gorm.io/gorm"
)

// Dedicate ties the database to one of GPM's environments, so that a test token never touches live data.
// Until it holds a subscription, it can still be given to another.
func (s *Store) Dedicate(ctx context.Context, environment string) error {
	// Writing nothing lets a service start while its database is read-only.
	var already int64
	err := s.read(ctx, func(db *gorm.DB) error {
		return db.Table("deployment").Where("environment = ?", environment).Count(&already).Error
	})
	if err != nil || already > 0 {
		return err
	}
	return s.transact(ctx, func(tx *gorm.DB) error {
		err := tx.Exec(`INSERT INTO deployment (id, environment) VALUES (1, ?)
			ON CONFLICT (id) DO UPDATE SET environment = excluded.environment WHERE NOT EXISTS (SELECT 1 FROM subscriptions)`, environment).Error
		if err != nil {
			return err
		}
		return checkEnvironment(tx, environment)
	})
}

// CheckEnvironment fails where [Store.Dedicate] would, and changes nothing.
func (s *Store) CheckEnvironment(ctx context.Context, environment string) error {
	return s.read(ctx, func(db *gorm.DB) error { return checkEnvironment(db, environment) })
}

func checkEnvironment(db *gorm.DB, environment string) error {
	var other string
	err := db.Raw("SELECT environment FROM deployment WHERE environment <> ? AND EXISTS (SELECT 1 FROM subscriptions)", environment).Scan(&other).Error
	if err != nil || other == "" {
		return err
	}
	return fmt.Errorf("the database holds subscriptions from GPM's %s environment, not %s: give each environment its own", other, environment)
}
