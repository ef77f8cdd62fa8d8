package tables

import (
	"context"
	"encoding/json"
	"strconv"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/models"
)

// A LookUp picks the subscriptions that meet all its set fields, as the store's filter of the same fields does.
type LookUp struct {
	BusinessID, CompanyKey, MID, Market string
	Entitled                            bool
}

// Settled answers the question that apps ask at each of their requests, by one statement and with no reflection.
// It fills in only what the vendor API shows of a subscription with nothing unfinished, flagged or scheduled.
// If it meets any other, or one that it cannot read, ok is false and the caller must ask the store.
func (d DB) Settled(ctx context.Context, l LookUp) (found []*models.Subscription, ok bool, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		query, values := l.sql()
		rows, err := db.Statement.ConnPool.QueryContext(db.Statement.Context, query, values...)
		if err != nil {
			return err
		}
		defer rows.Close()
		for ok = true; ok && rows.Next(); {
			s := &models.Subscription{}
			var plan []byte
			var attributes string
			err := rows.Scan(&ok, &s.ID, &s.SpeltID, &s.Location, &s.Market, &s.BusinessID, &s.CompanyKey, &plan, &attributes,
				&s.Status, &s.Settled, &s.Version, &s.StartedAt, &s.CeasedAt, &s.ErasedAt, &s.Report.Told, &s.Report.ToldAt)
			if err != nil {
				return err
			}
			attributes, err = keyring.From(db.Statement.Context).Open(s.ID, "attributes", attributes)
			ok = ok && err == nil && json.Unmarshal(plan, &s.Plan) == nil && json.Unmarshal([]byte(attributes), &s.Attributes) == nil &&
				s.Plan.Outlets != nil && s.Attributes != nil
			found = append(found, s)
		}
		return rows.Err()
	})
	return found, ok, err
}

func (l LookUp) sql() (query string, values []any) {
	query = `SELECT waiting_since IS NULL AND attention_since IS NULL AND schedule IS NULL AND refused_change = '',
		id, spelt_id, location, market, business_id, company_key, plan, attributes,
		status, settled, version, started_at, ceased_at, erased_at, report_told, report_told_at FROM subscriptions WHERE true`
	for _, match := range [...]struct{ condition, value string }{
		{"lower(business_id) = ?", Lower(l.BusinessID)},
		{"lower(company_key) = ?", Lower(l.CompanyKey)},
		{"id IN (SELECT subscription_id FROM mids WHERE mid = ?)", l.MID},
		{"market = ?", strings.ToUpper(l.Market)},
	} {
		if match.value != "" {
			values = append(values, Comparable(match.value))
			query += " AND " + strings.Replace(match.condition, "?", "$"+strconv.Itoa(len(values)), 1)
		}
	}
	if l.Entitled {
		query += " AND settled = 'ACTIVE' AND status <> 'CEASING'"
	}
	return query + " ORDER BY started_at DESC, id DESC", values
}

// Comparable makes any text safe to compare with: PostgreSQL fails on NUL and on invalid UTF-8, which no row holds.
func Comparable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\x01"), "\x00", "\x01")
}
