package tables

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

// ids lists the subscriptions that a query selects.
func (d DB) ids(ctx context.Context, query func(*gorm.DB) *gorm.DB) (ids []string, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error { return query(db.Table("subscriptions")).Pluck("id", &ids).Error })
	return ids, err
}

// Unfinished lists all that have work left.
func (d DB) Unfinished(ctx context.Context) ([]string, error) {
	return d.ids(ctx, func(db *gorm.DB) *gorm.DB { return db.Where("waiting_since IS NOT NULL") })
}

// Unreadable lists a page of those that are flagged as unreadable, from the one that follows after.
func (d DB) Unreadable(ctx context.Context, after string) ([]string, error) {
	return d.ids(ctx, func(db *gorm.DB) *gorm.DB {
		return db.Where("attention_since IS NOT NULL AND attention_unreadable <> '' AND id || '' > ?", after).Order("id || ''").Limit(Page)
	})
}

// ToErase lists some that ceased before a time, and that nothing keeps from being erased.
func (d DB) ToErase(ctx context.Context, ceasedBefore time.Time, limit int) ([]string, error) {
	return d.ids(ctx, func(db *gorm.DB) *gorm.DB {
		return db.Where("ceased_at <= ? AND erased_at IS NULL AND waiting_since IS NULL AND attention_difference = '' AND attention_unreadable = ''", ceasedBefore).
			Order("ceased_at").Limit(limit)
	})
}

// SentOperations lists those of a subscription's operations that the backend has been asked for.
func (d DB) SentOperations(ctx context.Context, subscriptionID string) (ids []string, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		return db.Table("operations").Where("subscription_id = ? AND attempts > 0", subscriptionID).Pluck("id", &ids).Error
	})
	return ids, err
}

// A Case is a subscription that waits for a person. Its key tells it from an earlier case of the same subscription.
type Case struct {
	Code                models.WaitCode
	Key, SubscriptionID string
	Since               time.Time
}

// NeedingAttention lists a case for each subscription that needs it.
func (d DB) NeedingAttention(ctx context.Context) (cases []Case, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		return db.Raw(`SELECT attention_cause AS code, id AS key, id AS subscription_id, attention_since AS since
			FROM subscriptions WHERE attention_since IS NOT NULL`).Scan(&cases).Error
	})
	return cases, err
}

// WaitingFor lists a case for each subscription whose oldest open operation has one of these waits.
func (d DB) WaitingFor(ctx context.Context, codes []models.WaitCode) (cases []Case, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		return db.Raw(`SELECT s.wait AS code, o.id || o.state AS key, s.id AS subscription_id, o.accepted_at AS since
			FROM subscriptions s CROSS JOIN operations o WHERE s.waiting_since IS NOT NULL AND s.wait IN ? AND o.subscription_id = s.id
				AND o.version = (SELECT min(version) FROM operations WHERE subscription_id = s.id AND ended_at IS NULL)`, codes).Scan(&cases).Error
	})
	return cases, err
}
