package store

import (
	"context"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

// RetryFailing tries now all the failing work of the subscriptions that meet a filter, and counts them.
// It leaves alone what was refused, and what waits for a decision.
func (s *Store) RetryFailing(ctx context.Context, filter Filter, actor string) (int, error) {
	var ids []string
	err := s.read(ctx, func(db *gorm.DB) error {
		return filter.apply(db.Table("subscriptions")).Where("waiting_since IS NOT NULL").
			Where(`(call_setback_at IS NOT NULL OR report_setback_at IS NOT NULL OR report_failure <> '' OR EXISTS (
				SELECT 1 FROM operations o WHERE o.subscription_id = subscriptions.id AND o.ended_at IS NULL AND o.failure <> ''))`).Pluck("id", &ids).Error
	})
	if err != nil {
		return 0, err
	}
	slices.Reverse(ids) // The oldest first.
	retried := 0
	_, err = s.updateMany(ctx, ids, func(e *edit) error {
		if !e.Failing() || !e.CanRetry() {
			return nil
		}
		retried++
		return retryInTurn(e.Ledger, actor, retried)
	})
	return retried, err
}

// retriedAhead is how many of a bulk retry go first, and past an outage. Thousands would be a backlog for a suspension to wait behind.
const retriedAhead = 64

func retryInTurn(l *models.Ledger, actor string, place int) error {
	err := l.Retry(actor)
	for _, peer := range []models.Peer{models.PeerBackend, models.PeerGPM} {
		if place > retriedAhead && l.Delivery(peer).State == models.DeliveryExpedited {
			l.MoveDelivery(peer, models.DeliveryReady)
		}
	}
	return err
}
