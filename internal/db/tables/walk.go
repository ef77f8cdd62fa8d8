package tables

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// Page is how many subscriptions to hold at once. It is small, since one plan may hold a megabyte.
const Page = 200

// Walk visits every subscription in the order of their ids. It holds no transaction meanwhile, so each is as it stood when its page was read.
// It passes over those that cannot be read, and then ends with an [UnreadableError] that counts them.
func (d DB) Walk(ctx context.Context, visit func(*models.Subscription) error) error {
	var first *models.Subscription
	for after, unreadable := "", 0; ; {
		page, err := d.Find(ctx, func(db *gorm.DB) *gorm.DB { return db.Where("id > ?", after).Order("id").Limit(Page) })
		if err == nil && len(page) == 0 && first != nil {
			err = &UnreadableError{ID: first.ID, Cause: fmt.Errorf("%s (%d in all were passed over, and need attention)", first.Attention.Unreadable, unreadable)}
		}
		if err != nil || len(page) == 0 {
			return err
		}
		for _, s := range page {
			if after = s.ID; s.Attention.Unreadable != "" {
				first, unreadable = cmp.Or(first, s), unreadable+1
			} else if err := visit(s); err != nil {
				return err
			}
		}
	}
}

// ByID returns those that exist of some subscriptions whose ids are in their normal form.
func (d DB) ByID(ctx context.Context, ids []string) (map[string]*models.Subscription, error) {
	byID := map[string]*models.Subscription{}
	for some := range slices.Chunk(ids, Page) {
		found, err := d.Find(ctx, WithIDs(some))
		if err != nil {
			return nil, err
		}
		for _, subscription := range found {
			byID[subscription.ID] = subscription
		}
	}
	return byID, nil
}

// WithIDs is a query for [Store.Find].
func WithIDs(ids []string) func(*gorm.DB) *gorm.DB {
	return func(db *gorm.DB) *gorm.DB { return db.Where("id IN ?", ids) }
}

// InPages hands over the ids of the subscriptions that meet a condition, a page to a transaction, with their rows locked.
func (d DB) InPages(ctx context.Context, size int, condition func(*gorm.DB) *gorm.DB, change func(tx *gorm.DB, ids []string) error) error {
	for after := ""; ; {
		var span []string
		var engine string
		err := d.Transact(ctx, func(tx *gorm.DB) error {
			engine = tx.Name()
			// The span is found first, so that a long run of rows that do not meet the condition takes no statement past its time.
			if err := tx.Table("subscriptions").Where("id > ?", after).Order("id").Limit(size).Pluck("id", &span).Error; err != nil || len(span) == 0 {
				return err
			}
			var ids []string
			err := condition(tx.Table("subscriptions").Where("id > ? AND id <= ?", after, span[len(span)-1])).Order("id").Clauses(clause.Locking{Strength: clause.LockingStrengthUpdate}).Pluck("id", &ids).Error
			if err != nil || len(ids) == 0 {
				return err
			}
			return change(tx, ids)
		})
		if err != nil || len(span) == 0 {
			return err
		}
		after = span[len(span)-1]
		if engine != "postgres" {
			clock.Sleep(ctx, turnForOthers) // The next transaction notices an end.
		}
	}
}

// turnForOthers lets another process have SQLite's one lock, for which it can only poll.
const turnForOthers = 20 * time.Millisecond
