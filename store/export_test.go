package store

import (
	"context"

	"gorm.io/gorm"
)

// ExecOnWriter runs a statement on the connection that writes.
func (s *Store) ExecOnWriter(statement string) error { return s.writer.Exec(statement).Error }

// ExecLong runs a statement in a long transaction.
func (s *Store) ExecLong(ctx context.Context, statement string) error {
	return s.transactLong(ctx, func(tx *gorm.DB) error { return tx.Exec(statement).Error })
}
