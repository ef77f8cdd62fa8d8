package feed

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// Completions is [Read] for the operations that were completed since some time. It gives older events no place,
// unless they are of the same subscription, so its work does not grow with the age of the store.
func Completions(ctx context.Context, db tables.DB, after int64, since time.Time, limit int) (events []models.Event, next int64, err error) {
	var unplaced bool
	err = db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Raw("SELECT EXISTS (SELECT 1 FROM events WHERE feed_position IS NULL AND at >= ?)", since.UTC()).Scan(&unplaced).Error
	})
	if err == nil && unplaced {
		err = db.Transact(ctx, func(tx *gorm.DB) error { return place(tx, since) })
	}
	if err != nil {
		return nil, after, err
	}
	// The limit is on the events that are looked at, since another reader may be placing millions of old ones.
	var rows []struct {
		models.Event
		FeedPosition int64
	}
	err = db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Table("events").Select("feed_position", "subscription_id", "at", "type", "from_status", "to_status").
			Where("feed_position > ?", after).Order("feed_position").Limit(limit).Find(&rows).Error
	})
	for _, row := range rows {
		if after = row.FeedPosition; row.Type == models.EventDone && !row.At.Before(since) {
			events = append(events, row.Event)
		}
	}
	return events, after, err
}
