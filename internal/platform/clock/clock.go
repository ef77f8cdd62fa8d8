// Package clock tells the time as the database keeps it, and waits.
package clock

import (
	"context"
	"time"
)

// Stored is a time as fine as PostgreSQL keeps it, and in UTC because SQLite compares times as text.
func Stored(t time.Time) time.Time { return t.UTC().Truncate(time.Microsecond) }

// Now is the [Stored] form of the present.
func Now() time.Time { return Stored(time.Now()) }

// Sleep tells whether it slept for the whole time.
func Sleep(ctx context.Context, length time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(length):
		return true
	}
}
