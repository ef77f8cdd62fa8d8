// Package sessions stores who is signed in to the console. A session that ends is deleted, so nothing can bring it back.
package sessions

import (
	"context"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

// A Session is one sign-in.
type Session struct {
	// ID is a digest of the cookie, which cannot be worked out from it.
	ID    string `json:"-"`
	Actor string `json:"actor"`
	// Login says how the person signed in, and Proof ties the session to that token or to those groups.
	Login     string    `json:"login"`
	Proof     string    `json:"-"`
	Address   string    `json:"address"`
	StartedAt time.Time `json:"started_at"`
	ExpiresAt time.Time `json:"expires_at"`
}

// Begin stores a session.
func Begin(ctx context.Context, db tables.DB, s Session) error {
	return db.Write(ctx, func(tx *gorm.DB) error { return tx.Create(&s).Error })
}

// Find returns nil for a session that has ended.
func Find(ctx context.Context, db tables.DB, id string) (*Session, error) {
	found, err := current(ctx, db, "id = ?", id)
	if len(found) == 0 {
		return nil, err
	}
	return &found[0], nil
}

// List returns all that have not ended, newest first, or only one person's. Letter case does not count.
func List(ctx context.Context, db tables.DB, actor string) ([]Session, error) {
	found, err := current(ctx, db)
	actor = strings.TrimSpace(actor)
	return slices.DeleteFunc(found, func(s Session) bool { return actor != "" && !strings.EqualFold(s.Actor, actor) }), err
}

func current(ctx context.Context, db tables.DB, condition ...any) (found []Session, err error) {
	err = db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Where("expires_at > ?", clock.Now()).Order("started_at DESC").Find(&found, condition...).Error
	})
	return found, err
}

// End ends some sessions, on every replica.
func End(ctx context.Context, db tables.DB, ended ...Session) error {
	for some := range slices.Chunk(ended, tables.Page) {
		if err := db.Write(ctx, func(tx *gorm.DB) error { return tx.Delete(&some).Error }); err != nil {
			return err
		}
	}
	return nil
}

// EndAllOf ends a person's sessions, and counts them.
func EndAllOf(ctx context.Context, db tables.DB, actor string) (int, error) {
	found, err := List(ctx, db, actor)
	if err != nil || strings.TrimSpace(actor) == "" {
		return 0, err
	}
	return len(found), End(ctx, db, found...)
}

// Shorten moves a session's end forward.
func Shorten(ctx context.Context, db tables.DB, id string, end time.Time) error {
	return db.Write(ctx, func(tx *gorm.DB) error {
		return tx.Exec("UPDATE sessions SET expires_at = ? WHERE id = ? AND expires_at > ?", clock.Stored(end), id, clock.Stored(end)).Error
	})
}
