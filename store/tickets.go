package store

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// A ticketRow is a value that sign-in may use once, on any replica.
type ticketRow struct {
	Key       string
	Value     []byte
	ExpiresAt time.Time
}

func (ticketRow) TableName() string { return "tickets" }

// Put keeps a ticket until it expires, unless one with that key is already kept.
func (s *Store) Put(ctx context.Context, key string, value []byte, expires time.Time) (stored bool, err error) {
	err = s.write(ctx, func(db *gorm.DB) error {
		result := db.Clauses(clause.OnConflict{
			Columns:   []clause.Column{{Name: "key"}},
			DoUpdates: clause.AssignmentColumns([]string{"value", "expires_at"}),
			Where:     clause.Where{Exprs: []clause.Expression{gorm.Expr("tickets.expires_at <= ?", now())}},
		}).Create(&ticketRow{Key: key, Value: value, ExpiresAt: expires.UTC()})
		stored = result.RowsAffected > 0
		return result.Error
	})
	return stored, err
}

// Take removes a ticket and returns its value, unless it has expired.
func (s *Store) Take(ctx context.Context, key string) (value []byte, found bool, err error) {
	var taken []ticketRow
	err = s.write(ctx, func(db *gorm.DB) error {
		return db.Raw("DELETE FROM tickets WHERE key = ? AND expires_at > ? RETURNING value", lookup(key), now()).Scan(&taken).Error
	})
	if err != nil || len(taken) == 0 {
		return nil, false, err
	}
	return taken[0].Value, true, nil
}

// Peek is like [Store.Take], but leaves the ticket in place.
func (s *Store) Peek(ctx context.Context, key string) (value []byte, found bool, err error) {
	var kept []ticketRow
	err = s.read(ctx, func(db *gorm.DB) error { return db.Find(&kept, "key = ? AND expires_at > ?", lookup(key), now()).Error })
	if err != nil || len(kept) == 0 {
		return nil, false, err
	}
	return kept[0].Value, true, nil
}

// DropExpiredTickets frees the room that they take.
func (s *Store) DropExpiredTickets(ctx context.Context) error {
	return s.write(ctx, func(db *gorm.DB) error { return db.Delete(&ticketRow{}, "expires_at <= ?", now()).Error })
}
