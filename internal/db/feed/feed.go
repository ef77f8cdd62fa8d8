// Package feed puts all subscriptions' events into one order, in which a reader misses none.
package feed

import (
	"context"
	"maps"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// placedAtOnce is the limit in [placeEvents].
const placedAtOnce = 1000

// placeEvents numbers the oldest committed events that have no place yet. Replicas' clocks differ,
// so it takes along each subscription's earlier events, and never lets its times run backwards.
const placeEvents = `WITH oldest AS (
	SELECT subscription_id, sequence FROM events WHERE feed_position IS NULL AND at >= ? ORDER BY at LIMIT 1000
), reach AS (
	SELECT subscription_id, max(sequence) AS last FROM oldest GROUP BY subscription_id
), batch AS (
	SELECT e.subscription_id, e.sequence, max(e.at) OVER (PARTITION BY e.subscription_id ORDER BY e.sequence) AS at
	FROM reach CROSS JOIN events e
	WHERE e.subscription_id = reach.subscription_id AND e.sequence <= reach.last AND coalesce(e.feed_position, 0) = 0
), numbered AS (
	SELECT subscription_id, sequence, row_number() OVER (ORDER BY at, subscription_id, sequence) AS n FROM batch
)
UPDATE events SET feed_position = ? + numbered.n FROM numbered
WHERE events.subscription_id = numbered.subscription_id AND events.sequence = numbered.sequence`

// GPMIDs gives the ids of the subscriptions of up to a thousand events, as GPM and the backend spell them.
func GPMIDs(ctx context.Context, db tables.DB, events []models.Event) (map[string]string, error) {
	ids := map[string]string{}
	for _, event := range events {
		ids[event.SubscriptionID] = event.SubscriptionID
	}
	if len(ids) == 0 {
		return ids, nil
	}
	var spelt []struct{ ID, SpeltID string }
	err := db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Table("subscriptions").Find(&spelt, "id IN ? AND spelt_id <> ''", slices.Collect(maps.Keys(ids))).Error
	})
	for _, s := range spelt {
		ids[s.ID] = s.SpeltID
	}
	return ids, err
}

// Attributes gives up to a thousand subscriptions by their ids, in one query, with only their attributes and former values.
func Attributes(ctx context.Context, db tables.DB, ids []string) (map[string]models.Subscription, error) {
	var found []*models.Subscription
	err := db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Select("id", "attributes", "former_values").Find(&found, "id IN ?", ids).Error
	})
	attributes := map[string]models.Subscription{}
	for _, s := range found {
		attributes[s.ID] = *s
	}
	return attributes, err
}

// End is the position of the last event that has a place. Older events may yet get one after it.
func End(ctx context.Context, db tables.DB) (end int64, err error) {
	err = db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Raw("SELECT number FROM bookmarks WHERE name = 'feed'").Scan(&end).Error
	})
	return end, err
}

func place(tx *gorm.DB, since time.Time) (count int64, err error) {
	var last int64
	if err := tx.Raw("UPDATE bookmarks SET number = number WHERE name = 'feed' RETURNING number").Scan(&last).Error; err != nil {
		return 0, err
	}
	// Positions follow the clock, so that they stay ahead of readers' cursors even after a restore from backup.
	last = max(last, clock.Now().UnixMicro())
	placed := tx.Exec(placeEvents, since.UTC(), last)
	if placed.Error != nil {
		return 0, placed.Error
	}
	return placed.RowsAffected, tx.Exec("UPDATE bookmarks SET number = ? WHERE name = 'feed'", last+placed.RowsAffected).Error
}
