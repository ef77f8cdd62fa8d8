package feed

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// lookedAt bounds the events that one call passes over. Another reader may be placing millions of old ones.
const lookedAt = 20_000

// Completions is [Read] for the operations that were completed since some time. It gives older events no place,
// unless they are of the same subscription, so its work does not grow with the age of the store.
func Completions(ctx context.Context, db tables.DB, after int64, since time.Time) (events []models.Event, next int64, err error) {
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
	err = db.Read(ctx, func(tx *gorm.DB) error {
		err := tx.Raw(`SELECT coalesce(max(feed_position), ?) FROM (
			SELECT feed_position FROM events WHERE feed_position > ? ORDER BY feed_position LIMIT ?) span`, after, after, lookedAt).Scan(&next).Error
		if err != nil || next == after {
			return err
		}
		return tx.Order("feed_position").Find(&events, "feed_position > ? AND feed_position <= ? AND type = ? AND at >= ?", after, next, models.EventDone, since.UTC()).Error
	})
	return events, next, err
}
