package store

import (
	"context"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

// Call returns what the backend is, was or will be asked for an operation, with the operation's subscription as it is now.
func (s *Store) Call(ctx context.Context, operationID string) (*models.Subscription, *models.Call, error) {
	op, err := s.Operation(ctx, operationID)
	if err != nil {
		return nil, nil, err
	}
	subscription, err := s.Subscription(ctx, op.SubscriptionID)
	if err != nil {
		return nil, nil, err
	}
	inForce := subscription.Plan
	if op.EndedAt != nil {
		// The first change completed from then on replaced the plan that was in force.
		var later []models.Operation
		err = s.read(ctx, func(db *gorm.DB) error {
			return db.Order("ended_at, version").Limit(1).Find(&later, "subscription_id = ? AND replaced IS NOT NULL AND ended_at >= ?", op.SubscriptionID, op.EndedAt).Error
		})
		if len(later) > 0 {
			inForce = *later[0].Replaced
		}
	}
	return subscription, op.Against(inForce), err
}
