// Package companynames stores what companies are called, and finds those that GPM should be asked about.
package companynames

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Wanted company is one to ask GPM about.
type Wanted struct {
	models.Company
	Revision, Failures int64
}

// Each query reads a bounded number of rows. SQLite uses an index on lower() only against a bare value, which || makes.
const (
	turnedAwayUnnamed = `SELECT t.location, t.business_id FROM (
		SELECT location, business_id FROM turned_away WHERE stranger = false ORDER BY at DESC LIMIT 200) t
	WHERE t.business_id <> '' AND t.location IN @locations
		AND NOT EXISTS (SELECT 1 FROM companies c WHERE c.business_id = lower(t.business_id) AND c.location = t.location) LIMIT 2`

	// unnamedAmong finds those never asked about, and those with finished work since, which may have brought a shop.
	// The OFFSET keeps PostgreSQL to one look-up for each, where it might read every company.
	unnamedAmong = `SELECT s.location, s.business_id, s.revision FROM (
		SELECT location, business_id, revision, waiting_since FROM subscriptions %s) s
	WHERE s.business_id <> '' AND s.location IN @locations
		AND NOT EXISTS (SELECT 1 FROM companies c WHERE c.business_id = lower(s.business_id) AND c.location = s.location
			AND (c.revision >= s.revision OR c.failures > 0 OR s.waiting_since IS NOT NULL) LIMIT 1 OFFSET 0) LIMIT @limit`
	theNewest = "ORDER BY started_at DESC LIMIT 100"
	thePage   = "WHERE id > @after ORDER BY id LIMIT 1000"
	pageEnd   = "SELECT id FROM subscriptions WHERE id > ? ORDER BY id LIMIT 1 OFFSET 999"

	dueAgain = `SELECT c.location, c.failures, coalesce(
		(SELECT min(s.business_id) FROM subscriptions s WHERE lower(s.business_id) = c.business_id || '' AND s.location = c.location),
		c.business_id) AS business_id
	FROM companies c WHERE c.due_at <= @now AND c.location IN @locations ORDER BY c.due_at LIMIT @limit`
)

// A Scan goes through all subscriptions, a page at a time, and then begins again. So it finds them however they came.
type Scan struct{ after string }

// Next returns companies to ask about, the most pressing first.
func (r *Scan) Next(ctx context.Context, db tables.DB, locations []string, limit int) (all []Wanted, err error) {
	values := []any{sql.Named("locations", locations), sql.Named("limit", limit), sql.Named("now", clock.Now()), sql.Named("after", r.after)}
	inPage := fmt.Sprintf(unnamedAmong, thePage)
	err = db.Read(ctx, func(tx *gorm.DB) error {
		for _, query := range []string{turnedAwayUnnamed, fmt.Sprintf(unnamedAmong, theNewest), inPage, dueAgain} {
			var found []Wanted
			if err := tx.Raw(query, values...).Scan(&found).Error; err != nil {
				return err
			}
			for _, company := range found {
				if !slices.ContainsFunc(all, func(other Wanted) bool { return other.Company == company.Company }) {
					all = append(all, company)
				}
			}
			if query == inPage && len(found) == 0 {
				var end string
				if err := tx.Raw(pageEnd, r.after).Scan(&end).Error; err != nil {
					return err
				}
				r.after = end
			}
		}
		return nil
	})
	return all, err
}

// isCustomer is the condition that the row c of companies is of somebody who has ordered, and has not been erased.
const isCustomer = `(EXISTS (SELECT 1 FROM subscriptions s WHERE lower(s.business_id) = c.business_id || '' AND s.location = c.location)
	OR EXISTS (SELECT 1 FROM turned_away t WHERE lower(t.business_id) = c.business_id AND t.location = c.location))`

// Names are those of a company and of its shops.
type Names struct {
	Company string
	Shops   []string
}

func (n Names) words() string {
	slices.Sort(n.Shops)
	return tables.Plain(n.Company + " " + strings.Join(slices.Compact(n.Shops), " "))
}

// Save keeps the earlier names if GPM gave none, and nothing of a company that was erased while GPM was being asked.
func Save(ctx context.Context, db tables.DB, company Wanted, found Names, due time.Time) error {
	id := tables.Lower(company.BusinessID)
	return db.Transact(ctx, func(tx *gorm.DB) error {
		err := tx.Exec(`INSERT INTO companies (business_id, location, name, words, revision, failures, due_at) VALUES (?, ?, ?, ?, ?, ?, ?)
			ON CONFLICT (business_id, location) DO UPDATE SET revision = excluded.revision, failures = excluded.failures, due_at = excluded.due_at,
				name = coalesce(nullif(excluded.name, ''), companies.name),
				words = CASE WHEN excluded.words = '' OR excluded.failures > 0 AND companies.words <> '' THEN companies.words ELSE excluded.words END`,
			id, company.Location, found.Company, found.words(), company.Revision, company.Failures, due).Error
		if err != nil {
			return err
		}
		return tx.Exec("DELETE FROM companies AS c WHERE business_id = ? AND location = ? AND NOT "+isCustomer, id, company.Location).Error
	})
}

// DropUnused removes the names under some business ids, in lower case, that are no customer's.
func DropUnused(tx *gorm.DB, businessIDs []string) error {
	return tx.Exec("DELETE FROM companies AS c WHERE business_id IN ? AND NOT "+isCustomer, businessIDs).Error
}

// Remember stores a name that a page has fetched, so that what a list shows can be found. The company's shops are still wanted.
func Remember(ctx context.Context, db tables.DB, company models.Company, name string) error {
	id := tables.Lower(company.BusinessID)
	return db.Transact(ctx, func(tx *gorm.DB) error {
		err := tx.Exec(`INSERT INTO companies (business_id, location, name, words, revision, failures, due_at) VALUES (?, ?, ?, ?, 0, 0, ?)
			ON CONFLICT (business_id, location) DO UPDATE SET name = excluded.name, words = excluded.words || ' ' || companies.words WHERE companies.name = ''`,
			id, company.Location, name, tables.Plain(name), clock.Now()).Error
		if err != nil {
			return err
		}
		return DropUnused(tx, []string{id})
	})
}

// Complete tells whether every customer's names are known. If finding out takes more than a moment, it says no.
func Complete(ctx context.Context, db tables.DB) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	var missing []string
	err := db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Raw(`SELECT s.id FROM subscriptions s WHERE s.business_id <> '' AND NOT EXISTS (SELECT 1 FROM companies c
			WHERE c.business_id = lower(s.business_id) AND c.location = s.location AND c.name <> '' AND c.revision > 0 AND c.failures = 0)
			ORDER BY s.started_at DESC LIMIT 1`).Scan(&missing).Error
	})
	return err == nil && len(missing) == 0
}
