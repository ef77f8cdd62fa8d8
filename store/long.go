package store

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

// watchEvery is how often a long transaction is looked for on the server.
const watchEvery = 4 * time.Second

var errSilent = errors.New("the connection to the database went silent")

// transactLong is [Store.transact] with no limit on the time that the steps take. They must not pause for 15 s between
// two statements, which is how PostgreSQL tells that a process has vanished.
func (s *Store) transactLong(ctx context.Context, steps func(tx *gorm.DB) error) error {
	if ctx = s.withKeys(ctx); !s.isPostgres() {
		return s.writer.WithContext(ctx).Transaction(steps)
	}
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	beginning := time.AfterFunc(timeout, func() { giveUp(errSilent) })
	defer beginning.Stop()
	err := s.writer.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		var id int64
		err := tx.Raw(`SELECT txid_current() WHERE set_config('statement_timeout', '0', true) <> ''
			AND set_config('idle_in_transaction_session_timeout', '15s', true) <> ''`).Scan(&id).Error
		if err != nil {
			return err
		}
		beginning.Stop()
		go s.watchTransaction(ctx, id, giveUp)
		return steps(tx)
	})
	if err != nil && errors.Is(context.Cause(ctx), errSilent) {
		return errSilent
	}
	return err
}

// watchTransaction tells a silent connection from a slow statement, by asking over another whether the transaction has ended.
func (s *Store) watchTransaction(ctx context.Context, id int64, giveUp context.CancelCauseFunc) {
	// The wait after it has ended lets the answer to a commit arrive.
	for ended := false; clock.Sleep(ctx, watchEvery); {
		if ended {
			giveUp(errSilent)
			return
		}
		_ = s.read(ctx, func(db *gorm.DB) error { // With no answer, nothing is known.
			return db.Raw("SELECT txid_status(?) <> 'in progress'", id).Scan(&ended).Error
		})
	}
}
