package store

import (
	"context"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// Tables is for gpmbridge's own packages. A vendor's program has no use for it, and what it returns may change in any release.
func (s *Store) Tables() tables.DB {
	update := func(ctx context.Context, id string, rule func(*models.Ledger)) error {
		_, err := s.Update(ctx, id, func(l *models.Ledger) error {
			rule(l)
			return nil
		})
		return err
	}
	return tables.DB{
		Names: tableNames, Read: s.read, Snapshot: s.snapshot, Write: s.write, Transact: s.transact,
		Find: s.subscriptions, Update: update, ClaimNews: s.claimNews, Import: s.importAll,
	}
}
