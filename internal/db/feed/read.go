package feed

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// lookedAt bounds the events that one query passes over, and lookFor the time for which a read seeks one that meets its filter.
	lookedAt = 20_000
	lookFor  = 2 * time.Second
)

// A Filter picks the events that meet all its set fields.
type Filter struct {
	// With Since, older events get no place, so the work does not grow with the age of the store.
	Since, Until    time.Time
	Types, NotTypes []models.EventType
	Actor           string
}

// A Page is part of the feed. Next is the position to go on from, and More tells whether there may be more already.
type Page struct {
	Events []models.Event
	Next   int64
	More   bool
}

// Read returns up to limit events that follow a position. The feed begins at 0.
//
// A number drawn at an insert would not do, since a lower one may be committed after a reader has passed it.
// So events are numbered after their commit, by one reader at a time.
func (f Filter) Read(ctx context.Context, db tables.DB, after int64, limit int) (page Page, err error) {
	for began := time.Now(); ; after = page.Next {
		var end int64
		if end, page.More, err = f.nextSpan(products.Unlimited(ctx), db, after); err != nil {
			return Page{Next: after}, err
		}
		var rows []struct {
			models.Event
			FeedPosition int64
		}
		if end > after {
			err = db.Read(ctx, func(tx *gorm.DB) error {
				return f.apply(tx.Table("events")).Where("feed_position > ? AND feed_position <= ?", after, end).Order("feed_position").Limit(limit).Find(&rows).Error
			})
		}
		if err != nil {
			return Page{Next: after}, err
		}
		for _, row := range rows {
			page.Events = append(page.Events, row.Event)
		}
		if page.Next = end; len(rows) == limit {
			page.Next, page.More = rows[limit-1].FeedPosition, true
		}
		if len(rows) > 0 || !page.More || time.Since(began) > lookFor {
			return page, nil
		}
	}
}

// nextSpan finds where the next stretch of the feed ends. If that is short, it first gives more events their place.
func (f Filter) nextSpan(ctx context.Context, db tables.DB, after int64) (end int64, more bool, err error) {
	var span struct {
		Last, Events int64
		Unplaced     bool
	}
	measure := func(tx *gorm.DB) error {
		return tx.Raw(`SELECT coalesce(max(feed_position), ?) AS last, count(*) AS events,
			EXISTS (SELECT 1 FROM events WHERE feed_position IS NULL AND at >= ?) AS unplaced
			FROM (SELECT feed_position FROM events WHERE feed_position > ? ORDER BY feed_position LIMIT ?) span`, after, f.Since.UTC(), after, lookedAt).Scan(&span).Error
	}
	if err = db.Read(ctx, measure); err != nil || !span.Unplaced || span.Events >= placedAtOnce {
		return span.Last, span.Unplaced || span.Events == lookedAt, err
	}
	var placed int64
	if err = db.Transact(ctx, func(tx *gorm.DB) (err error) { placed, err = place(tx, f.Since); return err }); err == nil {
		err = db.Read(ctx, measure)
	}
	// Under steady traffic some event always lacks its place, and yet the reader has caught up.
	return span.Last, placed >= placedAtOnce || span.Events == lookedAt, err
}

func (f Filter) apply(db *gorm.DB) *gorm.DB {
	for _, each := range []struct {
		set       bool
		condition string
		value     any
	}{
		{!f.Since.IsZero(), "at >= ?", f.Since.UTC()},
		{!f.Until.IsZero(), "at < ?", f.Until.UTC()},
		{len(f.Types) > 0, "type IN ?", f.Types},
		{len(f.NotTypes) > 0, "type NOT IN ?", f.NotTypes},
		{f.Actor != "", "lower(actor) = ?", tables.Lower(models.Excerpt(f.Actor))},
	} {
		if each.set {
			db = db.Where(each.condition, each.value)
		}
	}
	return db
}
