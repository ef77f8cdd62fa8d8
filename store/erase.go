package store

import (
	"context"

	"github.com/gpmbridge/gpmbridge/internal/db/customerdata"
	"github.com/gpmbridge/gpmbridge/models"
)

// Erase removes from every table all that names or describes the customer of a ceased subscription,
// and leaves word for the service to delete its workflows. Erasing it again does nothing.
func (s *Store) Erase(ctx context.Context, id, actor string) (*models.Subscription, error) {
	subscription, err := s.update(ctx, id, "", func(e *edit) error {
		before := *e.Subscription
		if err := e.Erase(actor); err != nil || before.ErasedAt != nil {
			return err
		}
		if err := customerdata.Erase(e.tx, &before); err != nil {
			return err
		}
		return e.tx.Exec("INSERT INTO erasures (subscription_id, due_at) VALUES (?, ?) ON CONFLICT DO NOTHING", e.ID, e.Now).Error
	})
	if err == nil {
		s.forgetOldPages(ctx)
	}
	return subscription, err
}
