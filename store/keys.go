package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/customerdata"
	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

// keys are a process's, as its settings have them and as it uses them.
// Once rekey has retired a key, the database refuses all that is written under it, so a process that missed a reload moves on to its next key.
type keys struct{ configured, inUse keyring.Ring }

// UseKeys has attributes encrypted under the first of some keys, each 32 bytes in base64, and decrypted by any.
// If the database has attributes under another key, it fails and the keys stay as they were.
func (s *Store) UseKeys(ctx context.Context, encoded []string) error {
	ring, err := keyring.New(encoded)
	if err != nil {
		return err
	}
	marks, err := s.keyIDs(ctx, "key_marks")
	if err != nil {
		return err
	}
	for _, id := range marks {
		if ring.Has(id) {
			continue
		}
		if used, err := s.anyUnder(ctx, id); err != nil {
			return err
		} else if used {
			return keyring.Missing(id)
		}
	}
	next, err := s.orderKeys(ctx, ring)
	if err != nil {
		return err
	}
	if id := next.inUse.Current(); id != "" && !slices.Contains(marks, id) {
		// A service may start while its database is read-only. Without the mark, a missing key shows only when a row is read.
		if err := s.write(ctx, func(db *gorm.DB) error { return markKey(db, id) }); err != nil && !isStorageFailure(err) {
			return err
		}
	}
	s.keys.Store(next)
	return nil
}

func (s *Store) keyIDs(ctx context.Context, table string) (ids []string, err error) {
	err = s.read(ctx, func(db *gorm.DB) error { return db.Table(table).Pluck("id", &ids).Error })
	return ids, err
}

func (s *Store) orderKeys(ctx context.Context, configured keyring.Ring) (*keys, error) {
	retired, err := s.keyIDs(ctx, "retired_keys")
	return &keys{configured, configured.Avoiding(retired)}, err
}

// passOverRetiredKey tells whether a write that was refused can be made under another key.
func (s *Store) passOverRetiredKey(ctx context.Context, refused *keys) bool {
	next, err := s.orderKeys(ctx, refused.configured)
	if err != nil || next.inUse.Current() == refused.inUse.Current() {
		return false
	}
	s.keys.CompareAndSwap(refused, next)
	return true
}

func (s *Store) withKeys(ctx context.Context) context.Context {
	return keyring.With(ctx, s.keys.Load().inUse)
}

func markKey(db *gorm.DB, id string) error {
	return db.Exec("INSERT INTO key_marks (id) VALUES (?) ON CONFLICT DO NOTHING", id).Error
}

// anyUnder may read every subscription.
func (s *Store) anyUnder(ctx context.Context, keyID string) (found bool, err error) {
	err = s.read(ctx, func(db *gorm.DB) error {
		return db.Raw(`SELECT EXISTS (SELECT 1 FROM subscriptions WHERE attributes LIKE @under OR former_values LIKE @under OR waiting_since IS NOT NULL
			AND EXISTS (SELECT 1 FROM operations o WHERE o.subscription_id = subscriptions.id AND o.verdict LIKE @under))`,
			map[string]any{"under": keyring.Prefix(keyID) + "%"}).Scan(&found).Error
	})
	return found, err
}

// Rekey encrypts under the first key all attributes that are not so yet, and counts their subscriptions.
// It commits as it goes, so it can be interrupted, and run beside the service.
func (s *Store) Rekey(ctx context.Context, progress func(rekeyed int)) (rekeyed int, err error) {
	ring := s.keys.Load().configured
	if len(ring) == 0 {
		return 0, errors.New("encryption_keys is empty: make a key with `openssl rand -base64 32`")
	}
	if err := s.retireOtherKeys(ctx, ring); err != nil {
		return 0, err
	}
	s.keys.Store(&keys{ring, ring})

	stale := func(db *gorm.DB) *gorm.DB {
		current := keyring.Prefix(ring.Current()) + "%"
		return db.Where(`attributes <> '{}' AND attributes NOT LIKE ? OR former_values NOT LIKE ? OR waiting_since IS NOT NULL
			AND EXISTS (SELECT 1 FROM operations o WHERE o.subscription_id = subscriptions.id AND o.verdict NOT LIKE ?)`, current, current, current)
	}
	defer s.forgetOldPages(ctx)
	err = s.Tables().InPages(ctx, tables.Page, stale, func(tx *gorm.DB, ids []string) error {
		count, err := sealAgain(tx, ids)
		if rekeyed += count; err == nil {
			progress(rekeyed)
		}
		return err
	})
	if err != nil {
		return rekeyed, err
	}
	if err := customerdata.Rekey(ctx, s.Tables()); err != nil {
		return rekeyed, err
	}
	var left []string
	if err := s.read(ctx, func(db *gorm.DB) error { return stale(db.Table("subscriptions")).Limit(1).Pluck("id", &left).Error }); err != nil {
		return rekeyed, err
	} else if len(left) > 0 {
		if _, err := s.Subscription(ctx, left[0]); err != nil {
			return rekeyed, err
		}
		return rekeyed, errors.New("a process still writes attributes with no key: send each SIGHUP, and run it again")
	}
	return rekeyed, s.write(ctx, func(db *gorm.DB) error { return db.Exec("DELETE FROM key_marks WHERE id <> ?", ring.Current()).Error })
}

// retireOtherKeys returns once nothing more can be committed under any key but the first.
// Its lock waits for the transactions that have written under one, such as an import, and gives way again and again so that orders get through.
func (s *Store) retireOtherKeys(ctx context.Context, ring keyring.Ring) error {
	for {
		err := s.transact(ctx, func(tx *gorm.DB) (err error) {
			if s.isPostgres() {
				err = errors.Join(tx.Exec("SET LOCAL lock_timeout = '200ms'").Error, tx.Exec("LOCK TABLE retired_keys").Error)
			}
			for _, id := range ring.IDs() {
				if err == nil {
					err = markKey(tx, id)
				}
			}
			if err != nil {
				return err
			}
			return errors.Join(tx.Exec("INSERT INTO retired_keys (id) SELECT id FROM key_marks WHERE true ON CONFLICT DO NOTHING").Error,
				tx.Exec("DELETE FROM retired_keys WHERE id = ?", ring.Current()).Error)
		})
		if !lostToALock(err) {
			return err
		}
		if tables.ReportProgress(ctx, 0, 0); !clock.Sleep(ctx, time.Second) {
			return fmt.Errorf("a long transaction, such as an import, still writes under an old key: %w", ctx.Err())
		}
	}
}

// sealAgain writes the attributes of some subscriptions, and those in their operations' results, under the first key.
func sealAgain(tx *gorm.DB, ids []string) (count int, err error) {
	edits, err := beginEdits(tx, ids, "")
	if err != nil {
		return 0, err
	}
	edits = slices.DeleteFunc(edits, func(e *edit) bool {
		changed, _ := e.apply(func(e *edit) error {
			count++
			e.sealAgain = true
			return nil
		})
		return !changed
	})
	_, err = save(tx, edits...)
	return count, err
}
