// Package tables lends the store's connections, with their time limits, to the packages that have SQL of their own.
// It is also where they find what the store does for them alone, which would otherwise be promised to vendors.
package tables

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

// A DB runs queries. Whoever has one changes a subscription's state by a rule, with Update, and never in SQL.
type DB struct {
	// Names lists the tables that the migrations make, and their own.
	Names func() []string
	// Snapshot runs several queries on one view of the data, and Transact several statements as one.
	Read, Snapshot, Write, Transact func(context.Context, func(*gorm.DB) error) error
	// Find returns the subscriptions that a query selects, with their open operations.
	Find func(ctx context.Context, query func(*gorm.DB) *gorm.DB) ([]*models.Subscription, error)
	// Update applies a rule that cannot fail, and tells the subscription's workflow.
	Update func(ctx context.Context, id string, rule func(*models.Ledger)) error
	// ClaimNews is the store's ClaimWakeups with a limit for each kind.
	ClaimNews func(ctx context.Context, urgent, ordinary int, lease time.Duration) ([]flow.News, error)
	// Import runs fill in one transaction, and counts the subscriptions that it added. fill must not pause for 15 s between two writes.
	Import func(ctx context.Context, fill func(Importer) error) (int, error)
}

// ID tells this database, and its backups, from any other.
func (d DB) ID(ctx context.Context) (id string, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error { return db.Raw("SELECT id FROM installation").Scan(&id).Error })
	return id, err
}
