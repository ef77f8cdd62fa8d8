package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// A result stands for this long, so that nobody can load the database by asking for it.
	resultLife = time.Second
	// A full disk still takes writes that fit into the gaps of its files. So a probe needs a page of its own,
	// and after a failure more room than a whole group of orders.
	smallPadding = 8 << 10
	largePadding = 512 << 10
	// While all is well, the probes between two of those only rewrite one small row.
	thoroughEvery = time.Minute
)

var errRehearsed = errors.New("the order was only a rehearsal")

type health struct {
	id     string
	probes singleflight.Group
	last   atomic.Pointer[probeResult]
	// thoroughAt belongs to the probe under way.
	thoroughAt time.Time
}

type probeResult struct {
	at  time.Time
	err error
}

// Ping reports whether the database would take an order. It fails on one that is read-only or out of room.
// Its answer may be a second old.
func (s *Store) Ping(ctx context.Context) error {
	last := s.health.last.Load()
	if last != nil && time.Since(last.at) < resultLife {
		return last.err
	}
	probe := s.health.probes.DoChan("", func() (any, error) {
		err := s.probe(context.WithoutCancel(ctx), last != nil && last.err == nil)
		if err != nil {
			err = cannotTakeOrders(err)
		}
		// A write that failed meanwhile has the last word.
		s.health.last.CompareAndSwap(last, &probeResult{time.Now(), err})
		return nil, err
	})
	select {
	case result := <-probe:
		return result.Err
	case <-ctx.Done():
		return cannotTakeOrders(ctx.Err())
	}
}

func cannotTakeOrders(cause error) error {
	return fmt.Errorf("the database cannot take orders: %w", cause)
}

// learnFrom has the next Ping look closely, after a write that the storage refused.
func (h *health) learnFrom(err error) {
	if err != nil && isStorageFailure(err) {
		h.last.Store(&probeResult{err: err})
	}
}

// probe stores an order and takes it back. It then commits a ticket, since only a commit reaches SQLite's disk
// or waits for PostgreSQL's standby. The ticket has expired, so the sweep drops it.
func (s *Store) probe(ctx context.Context, wasHealthy bool) error {
	ticket := ticketRow{Key: "probe " + s.health.id, ExpiresAt: now()}
	thorough := !wasHealthy || time.Since(s.health.thoroughAt) >= thoroughEvery
	if thorough {
		ticket.Key, ticket.Value, s.health.thoroughAt = "probe "+rand.Text(), make([]byte, largePadding), time.Now()
		if wasHealthy {
			ticket.Value = ticket.Value[:smallPadding]
		}
		_, _ = rand.Read(ticket.Value) // It never fails, and PostgreSQL would compress anything less random.
	}
	err := within(ctx, s.writer, func(db *gorm.DB) error {
		if !thorough {
			return db.Clauses(clause.OnConflict{Columns: []clause.Column{{Name: "key"}}, DoUpdates: clause.AssignmentColumns([]string{"expires_at"})}).Create(&ticket).Error
		}
		return db.Transaction(func(tx *gorm.DB) error {
			if err := tx.Transaction(rehearseOrder); !errors.Is(err, errRehearsed) {
				return err
			}
			return tx.Create(&ticket).Error
		})
	})
	if err != nil && !s.migrated.Load() {
		if pending, _ := s.PendingMigrations(ctx); pending > 0 {
			return s.probeWithoutTables(ctx)
		}
	}
	return err
}

func rehearseOrder(tx *gorm.DB) error {
	st := &start{fingerprint: rand.Text()}
	if st.open(models.Order{Plan: models.NewPlan("probe", models.Items{})}); st.notOnOffer != nil {
		return st.notOnOffer
	}
	if _, err := save(tx, st.edit); err != nil {
		return err
	}
	return errRehearsed
}

func (s *Store) probeWithoutTables(ctx context.Context) error {
	if !s.isPostgres() {
		return nil
	}
	var readOnly bool
	err := s.read(ctx, func(db *gorm.DB) error {
		return db.Raw("SELECT current_setting('transaction_read_only') = 'on'").Scan(&readOnly).Error
	})
	if readOnly {
		return errors.New("it is read-only")
	}
	return err
}
