package store

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// Tables is for gpmbridge's own packages. A vendor's program has no use for it, and what it returns may change in any release.
func (s *Store) Tables() tables.DB { return tables.DB{Store: inside{s}} }

// inside is the store as a [tables.Store], whose methods would be promised to vendors if they were the store's own.
type inside struct{ s *Store }

func (i inside) Readers() *tables.Readers { return i.s.readers }

func (inside) Names() []string { return tableNames() }

func (i inside) Read(ctx context.Context, use func(*gorm.DB) error) error { return i.s.read(ctx, use) }

func (i inside) Write(ctx context.Context, use func(*gorm.DB) error) error {
	return i.s.write(ctx, use)
}

func (i inside) Snapshot(ctx context.Context, use func(*gorm.DB) error) error {
	return i.s.snapshot(ctx, use)
}

func (i inside) Transact(ctx context.Context, use func(*gorm.DB) error) error {
	return i.s.transact(ctx, use)
}

func (i inside) Find(ctx context.Context, query func(*gorm.DB) *gorm.DB) ([]*models.Subscription, error) {
	return i.s.subscriptions(ctx, query)
}

func (i inside) Import(ctx context.Context, fill func(tables.Importer) error) (int, error) {
	return i.s.importAll(ctx, fill)
}

func (i inside) ClaimSignals(ctx context.Context, lease time.Duration, claims ...tables.Claim) ([]tables.Signal, error) {
	return i.s.claimSignals(ctx, lease, claims...)
}

func (i inside) UpdateMany(ctx context.Context, ids []string, rule func(*models.Ledger)) (int, error) {
	return i.s.updateMany(ctx, ids, func(e *edit) error {
		rule(e.Ledger)
		return nil
	})
}

func (i inside) WakeMany(ctx context.Context, ids []string) error {
	_, err := i.s.updateMany(ctx, ids, wake)
	return err
}

func (i inside) UpdateOnce(ctx context.Context, id, key string, rule func(*models.Ledger) error) (ran bool, err error) {
	var conflict error
	key = digest(models.Plan{}, "once", lookupID(id), key)
	_, err = i.s.update(ctx, id, "", func(e *edit) error {
		earlier, err := findRequest(e.tx, key)
		if ran = earlier == nil; err != nil || !ran {
			return err
		}
		// A rule that finds a conflict has changed nothing.
		if conflict = rule(e.Ledger); conflict != nil && !errors.As(conflict, new(*models.ConflictError)) {
			return conflict
		}
		return e.remember(key, models.Receipt{})
	})
	if err != nil {
		return false, err
	}
	return ran, conflict
}
