package store

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// UseKeys has attributes encrypted under the first of some keys, each 32 bytes in base64, and decrypted by any.
// If the database has attributes under another key, it fails and the keys stay as they were.
func (s *Store) UseKeys(ctx context.Context, keys []string) error {
	ring, err := keyring.New(keys)
	if err != nil {
		return err
	}
	var marks []string
	if err := s.read(ctx, func(db *gorm.DB) error { return db.Table("key_marks").Pluck("id", &marks).Error }); err != nil {
		return err
	}
	marked := len(ring) == 0
	for _, id := range marks {
		if marked = marked || id == ring.Current(); ring.Has(id) {
			continue
		}
		if used, err := s.anyUnder(ctx, id); err != nil {
			return err
		} else if used {
			return keyring.Missing(id)
		}
	}
	if !marked {
		// A service may start while its database is read-only. Without the mark, a missing key shows only when a row is read.
		if err := s.markKey(ctx, ring.Current()); err != nil && !isStorageFailure(err) {
			return err
		}
	}
	s.keys.Store(&ring)
	return nil
}

func (s *Store) withKeys(ctx context.Context) context.Context {
	if ring := s.keys.Load(); ring != nil {
		return keyring.With(ctx, *ring)
	}
	return ctx
}

func (s *Store) markKey(ctx context.Context, id string) error {
	return s.write(ctx, func(db *gorm.DB) error {
		return db.Exec("INSERT INTO key_marks (id) VALUES (?) ON CONFLICT DO NOTHING", id).Error
	})
}

// anyUnder may read every subscription.
func (s *Store) anyUnder(ctx context.Context, keyID string) (found bool, err error) {
	err = s.read(ctx, func(db *gorm.DB) error {
		return db.Raw(`SELECT EXISTS (SELECT 1 FROM subscriptions WHERE attributes LIKE @under OR waiting_since IS NOT NULL
			AND EXISTS (SELECT 1 FROM operations o WHERE o.subscription_id = subscriptions.id AND o.verdict LIKE @under))`,
			map[string]any{"under": keyring.Prefix(keyID) + "%"}).Scan(&found).Error
	})
	return found, err
}

// Rekey encrypts under the first key all attributes that are not so yet, and counts their subscriptions.
// It commits as it goes, so it can be interrupted, and run beside the service.
func (s *Store) Rekey(ctx context.Context, progress func(rekeyed int)) (rekeyed int, err error) {
	ring := keyring.From(s.withKeys(ctx))
	if len(ring) == 0 {
		return 0, errors.New("encryption_keys is empty: make a key with `openssl rand -base64 32`")
	}
	stale := func(db *gorm.DB) *gorm.DB {
		current := keyring.Prefix(ring.Current()) + "%"
		return db.Where(`attributes <> '{}' AND attributes NOT LIKE ? OR waiting_since IS NOT NULL
			AND EXISTS (SELECT 1 FROM operations o WHERE o.subscription_id = subscriptions.id AND o.verdict NOT LIKE ?)`, current, current)
	}
	defer s.forgetOldPages(ctx)
	err = s.Tables().InPages(ctx, tables.Page, stale, func(tx *gorm.DB, ids []string) error {
		if err := rewriteAttributes(tx, ids); err != nil {
			return err
		}
		rekeyed += len(ids)
		progress(rekeyed)
		return nil
	})
	if err != nil {
		return rekeyed, err
	}
	var left []string
	if err := s.read(ctx, func(db *gorm.DB) error { return stale(db.Table("subscriptions")).Limit(1).Pluck("id", &left).Error }); err != nil {
		return rekeyed, err
	} else if len(left) > 0 {
		return rekeyed, errors.New("a process still writes attributes under another key, or none: send each SIGHUP, and run it again")
	}
	return rekeyed, s.write(ctx, func(db *gorm.DB) error { return db.Exec("DELETE FROM key_marks WHERE id <> ?", ring.Current()).Error })
}

// rewriteAttributes leaves the work to the serializer, which reads by any key and writes by the first.
func rewriteAttributes(tx *gorm.DB, ids []string) error {
	var subscriptions []*models.Subscription
	var operations []*models.Operation
	if err := tx.Select("id", "attributes").Find(&subscriptions, "id IN ?", ids).Error; err != nil {
		return err
	}
	if err := tx.Select("id", "subscription_id", "verdict").Find(&operations, "subscription_id IN ? AND verdict IS NOT NULL", ids).Error; err != nil {
		return err
	}
	for _, subscription := range subscriptions {
		if err := tx.Select("attributes").Updates(subscription).Error; err != nil {
			return err
		}
	}
	for _, op := range operations {
		if err := tx.Select("verdict").Updates(op).Error; err != nil {
			return err
		}
	}
	return tables.RaiseRevisions(tx, ids)
}
