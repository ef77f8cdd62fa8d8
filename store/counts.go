package store

import (
	"context"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/models"
)

const tallyShards = 32

// Counts sum the store up. Reading them takes no longer as settled subscriptions pile up.
type Counts struct {
	ByStatus       map[models.Status]int64
	NeedsAttention int64
	// RelayBacklog counts the subscriptions whose workflow has yet to hear of a change.
	RelayBacklog int64
	// OldestUnreported and OldestUnfinished are ages, and 0 when nothing waits.
	OldestUnreported, OldestUnfinished time.Duration
}

// Counts reads the counts as of one moment.
func (s *Store) Counts(ctx context.Context) (Counts, error) {
	var row struct{ Activating, Active, Modifying, Suspended, Paused, Ceasing, Ceased, Attention, Backlog int64 }
	var counts Counts
	err := s.snapshot(ctx, func(tx *gorm.DB) (err error) {
		err = tx.Raw(`SELECT
			(SELECT count(*) FROM subscriptions WHERE status = 'ACTIVATING') AS activating,
			(SELECT count(*) FROM subscriptions WHERE status = 'MODIFYING') AS modifying,
			(SELECT count(*) FROM subscriptions WHERE status = 'CEASING') AS ceasing,
			(SELECT count(*) FROM subscriptions WHERE attention_since IS NOT NULL) AS attention,
			(SELECT count(*) FROM wakeups) AS backlog,
			coalesce(sum(active), 0) AS active, coalesce(sum(suspended), 0) AS suspended,
			coalesce(sum(paused), 0) AS paused, coalesce(sum(ceased), 0) AS ceased
			FROM tallies`).Scan(&row).Error
		if err != nil {
			return err
		}
		if counts.OldestUnreported, err = oldest(tx, "report_owed_since"); err != nil {
			return err
		}
		counts.OldestUnfinished, err = oldest(tx, "waiting_since")
		return err
	})
	counts.NeedsAttention, counts.RelayBacklog = row.Attention, row.Backlog
	counts.ByStatus = map[models.Status]int64{
		models.Activating: row.Activating, models.Active: row.Active, models.Modifying: row.Modifying,
		models.Suspended: row.Suspended, models.Paused: row.Paused, models.Ceasing: row.Ceasing, models.Ceased: row.Ceased,
	}
	return counts, err
}

func oldest(tx *gorm.DB, column string) (time.Duration, error) {
	var times []time.Time
	err := tx.Table("subscriptions").Where(column+" IS NOT NULL").Order(column).Limit(1).Pluck(column, &times).Error
	if err != nil || len(times) == 0 {
		return 0, err
	}
	return max(0, now().Sub(times[0])), nil
}

// A Day is how many subscriptions started and ceased on one date, in UTC. One that never came into service is neither.
type Day struct {
	Date           time.Time
	Starts, Ceases int64
}

// Days returns the last few days, today last.
func (s *Store) Days(ctx context.Context, count int) ([]Day, error) {
	counted, err := histories.LastDays(ctx, s.Tables(), now().UTC(), count)
	days := make([]Day, len(counted))
	for i, day := range counted {
		days[i] = Day(day)
	}
	return days, err
}

// tallySQL adds to a shard the values that its one verb stands for.
const tallySQL = "INSERT INTO tallies (shard, active, suspended, paused, ceased) %s " + tallyConflict

const tallyConflict = `ON CONFLICT (shard) DO UPDATE SET active = tallies.active + excluded.active, suspended = tallies.suspended + excluded.suspended,
	paused = tallies.paused + excluded.paused, ceased = tallies.ceased + excluded.ceased`
