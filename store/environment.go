package store

import (
	"context"
	"fmt"

	"gorm.io/gorm"
)

// Dedicate ties the database to one of GPM's environments, so that a test token never touches live data.
// Until it holds a subscription, it can still be given to another.
func (s *Store) Dedicate(ctx context.Context, environment string) error {
	return s.transact(ctx, func(tx *gorm.DB) error {
		err := tx.Exec(`INSERT INTO deployment (id, environment) VALUES (1, ?)
			ON CONFLICT (id) DO UPDATE SET environment = excluded.environment WHERE NOT EXISTS (SELECT 1 FROM subscriptions)`, environment).Error
		if err != nil {
			return err
		}
		var dedicated string
		if err := tx.Raw("SELECT environment FROM deployment").Scan(&dedicated).Error; err != nil || dedicated == environment {
			return err
		}
		return fmt.Errorf("the database holds subscriptions from GPM's %s environment, not %s: give each environment its own", dedicated, environment)
	})
}
