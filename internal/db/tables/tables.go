// Package tables has the SQL on the subscriptions' tables that gpmbridge's own packages need, and lends them the store's
// connections for tables of their own. As methods of the store, all this would be promised to vendors.
package tables

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// A DB runs queries. Whoever has one changes a subscription's state by a rule, and never in SQL.
type DB struct{ Store }

// Store is what package store does for gpmbridge's own packages.
type Store interface {
	// Names lists the tables that the migrations make, and their own.
	Names() []string
	// Readers is the share of the connections that browsing may use.
	Readers() *Readers
	Read(context.Context, func(*gorm.DB) error) error
	Write(context.Context, func(*gorm.DB) error) error
	// Snapshot runs several queries on one view of the data, and Transact several statements as one.
	Snapshot(context.Context, func(*gorm.DB) error) error
	Transact(context.Context, func(*gorm.DB) error) error
	// Find returns the subscriptions that a query selects, with their open operations.
	// One that cannot be read in full has [models.Attention.Unreadable] set.
	Find(ctx context.Context, query func(*gorm.DB) *gorm.DB) ([]*models.Subscription, error)
	// UpdateMany applies a rule to many subscriptions, a page at a time, and counts those that changed.
	// It flags one that cannot be read, and goes on.
	UpdateMany(ctx context.Context, ids []string, rule func(*models.Ledger)) (int, error)
	// UpdateOnce applies a rule unless one with this key has been applied to the subscription, or has found a conflict.
	UpdateOnce(ctx context.Context, id, key string, rule func(*models.Ledger) error) (ran bool, err error)
	// WakeMany has the relay tell the workflows how things stand, starting those that are gone.
	WakeMany(ctx context.Context, ids []string) error
	// ClaimSignals takes rows of the outbox for the length of a lease.
	ClaimSignals(ctx context.Context, lease time.Duration, claims ...Claim) ([]Signal, error)
	// Import runs fill in one transaction, and counts the subscriptions that it added. fill must not pause for 15 s between two writes.
	Import(ctx context.Context, fill func(Importer) error) (int, error)
}

// A Claim asks for so many signals of each kind, of the subscriptions to some offers.
type Claim struct {
	Offers           products.Offers
	Urgent, Ordinary int
}

// A Signal is a subscription whose workflow must be told how it stands.
type Signal struct {
	*models.Subscription
	Urgent bool
	// Cause is the type of the event behind it, if there was one.
	Cause models.EventType
}

// Update is [Store.UpdateMany] for one subscription.
func (d DB) Update(ctx context.Context, id string, rule func(*models.Ledger)) error {
	_, err := d.UpdateMany(ctx, []string{id}, rule)
	return err
}

// ID tells this database, and its backups, from any other.
func (d DB) ID(ctx context.Context) (id string, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error { return db.Raw("SELECT id FROM installation").Scan(&id).Error })
	return id, err
}
