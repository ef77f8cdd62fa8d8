package customerdata

import (
	"context"
	"fmt"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

// Rekey encrypts under the first key the sealed columns of every table that is no part of the ledger.
// Such a table has the columns id and subscription_id. What no key can decrypt stays as it is, until it expires.
func Rekey(ctx context.Context, db tables.DB) error {
	for _, table := range Tables {
		for _, column := range table.Sealed {
			for after, more := "", !table.InLedger; more; {
				var isSQLite bool
				err := db.Transact(ctx, func(tx *gorm.DB) error {
					last, err := rekeyPage(tx, table.Name, column, after)
					if isSQLite = tx.Name() != "postgres"; err == nil {
						after, more = last, last != ""
					}
					return err
				})
				if err != nil {
					return fmt.Errorf("%s: %w", table.Name, err)
				}
				if isSQLite && more {
					clock.Sleep(ctx, betweenWrites) // The next transaction notices an end.
				}
			}
		}
	}
	return nil
}

// rekeyPage returns the last id that it read, which is empty at the end.
func rekeyPage(tx *gorm.DB, table, column, after string) (last string, err error) {
	ring := keyring.From(tx.Statement.Context)
	var rows []struct{ ID, SubscriptionID, Stale string }
	err = tx.Raw(fmt.Sprintf("SELECT id, subscription_id, CASE WHEN %[2]s NOT LIKE ? THEN %[2]s ELSE '' END AS stale FROM %[1]s WHERE id > ? ORDER BY id LIMIT %[3]d",
		table, column, rowsPerWrite), keyring.Prefix(ring.Current())+"%", after).Scan(&rows).Error
	if err != nil {
		return "", err
	}
	for _, row := range rows {
		last = row.ID
		if text, unreadable := ring.Open(row.SubscriptionID, column, row.Stale); text != "" && unreadable == nil {
			if err := tx.Table(table).Where("id = ?", row.ID).Update(column, ring.Seal(row.SubscriptionID, column, text)).Error; err != nil {
				return "", err
			}
		}
	}
	return last, nil
}
