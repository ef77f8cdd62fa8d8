package customerdata

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
)

const (
	rowsPerWrite = 500
	// betweenWrites lets orders have SQLite's one lock.
	betweenWrites = 20 * time.Millisecond
)

// ExpiryJob drops what is too old, once a minute, or more often if something is kept only briefly. wake has it look at once.
func ExpiryJob(db tables.DB, keep func() Retention, wake <-chan struct{}) jobs.Job {
	every := func() time.Duration {
		pause, kept := time.Minute, keep()
		for _, length := range []time.Duration{kept.Calls, kept.Audit} {
			if length > 0 {
				pause = min(pause, max(length/2, time.Second))
			}
		}
		return pause
	}
	return jobs.Job{Name: "expiry", Every: every, Wake: wake, Run: func(ctx context.Context) error { return Expire(ctx, db, keep()) }}
}

// Expire drops from every table what is too old.
func Expire(ctx context.Context, db tables.DB, keep Retention) (err error) {
	for _, table := range Tables {
		if table.expiry != nil {
			err = errors.Join(err, table.expire(ctx, db, keep))
		}
	}
	return err
}

func (t Table) expire(ctx context.Context, db tables.DB, keep Retention) error {
	statement := fmt.Sprintf("DELETE FROM %[1]s WHERE %[3]s < @limit AND %[2]s IN (SELECT %[2]s FROM %[1]s WHERE %[3]s < @limit ORDER BY %[3]s LIMIT %[4]d)",
		t.Name, t.expiry.key, t.expiry.column, rowsPerWrite)
	for {
		var dropped int64
		err := db.Write(ctx, func(tx *gorm.DB) error {
			result := tx.Exec(statement, map[string]any{"limit": t.expiry.limit(keep)})
			dropped = result.RowsAffected
			return result.Error
		})
		if err != nil || dropped < rowsPerWrite || !clock.Sleep(ctx, betweenWrites) {
			return err
		}
	}
}
