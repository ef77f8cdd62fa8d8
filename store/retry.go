package store

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/setback"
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
	var retried atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(4)
	for i := len(ids) - 1; i >= 0; i-- { // The oldest first.
		group.Go(func() error {
			var failing bool
			_, err := s.Update(ctx, ids[i], func(l *models.Ledger) error {
				if failing = l.Failing() && l.CanRetry(); failing {
					return retryInTurn(l, actor, len(ids)-i)
				}
				return nil
			})
			if failing && err == nil {
				retried.Add(1)
			}
			return err
		})
	}
	err = group.Wait()
	return int(retried.Load()), err
}

// retriedAhead is how many of a bulk retry go first, and past an outage. Thousands would be a backlog for a suspension to wait behind.
const retriedAhead = 64

func retryInTurn(l *models.Ledger, actor string, place int) error {
	err := l.Retry(actor)
	for _, work := range []*setback.Setback{&l.CallSetback, &l.ReportSetback} {
		if place > retriedAhead && work.State == setback.LetThrough {
			work.Release()
		}
	}
	return err
}
