// Package tables lends the store's connections, with their time limits, to the packages that have SQL of their own.
package tables

import (
	"context"
	"time"

	"gorm.io/gorm"
)

// A DB runs queries. Whoever has one never changes a subscription: that takes a rule, and the store.
type DB struct {
	// Snapshot runs several queries on one view of the data, and Transact several statements as one.
	Read, Snapshot, Write, Transact func(context.Context, func(*gorm.DB) error) error
}

// Now is as fine as PostgreSQL keeps times, and in UTC because SQLite compares them as text.
func Now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }

// Sleep tells whether it slept for the whole time.
func Sleep(ctx context.Context, length time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(length):
		return true
	}
}
