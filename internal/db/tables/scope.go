package tables

import (
	"context"
	"database/sql"
	"encoding/hex"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
)

const ofSubscriptionInScope = "EXISTS (SELECT 1 FROM ~subscriptions s WHERE s.id = t.subscription_id AND $plan)"

// rowsInScope says which rows of a table t exist within a [products.Scope]. A table that is not here has none, so a new one cannot leak.
// ~ marks a real table. $plan, $offer and $destination are conditions on the columns plan, offer_id and destination.
var rowsInScope = map[string]string{
	"subscriptions": "$plan",
	"operations":    ofSubscriptionInScope,
	"events":        ofSubscriptionInScope,
	"mids":          ofSubscriptionInScope,
	"scheduled":     ofSubscriptionInScope,
	"wakeups":       ofSubscriptionInScope,
	"notice_lists":  ofSubscriptionInScope,
	"calls":         "coalesce((SELECT $plan FROM ~subscriptions s WHERE s.id = t.subscription_id), $offer)",
	"turned_away":   "coalesce((SELECT $plan FROM ~subscriptions s WHERE s.id = t.subscription_id), $offer)",
	"outages":       "$destination",
	// These say nothing of a subscription, or are reached only through one.
	"companies": "true", "tickets": "true", "bookmarks": "true", "installation": "true", "retired_keys": "true",
}

// talliesInScope takes the place of the running counts, which are of all subscriptions.
const talliesInScope = `SELECT count(*) FILTER (WHERE status = 'ACTIVE') AS active, count(*) FILTER (WHERE status = 'SUSPENDED') AS suspended,
	count(*) FILTER (WHERE status = 'PAUSED') AS paused, count(*) FILTER (WHERE status = 'CEASED') AS ceased FROM ~subscriptions WHERE $plan`

// InScope has every query see only the rows within its context's scope, whatever its SQL.
// It puts a common table expression in front, under each table's own name.
func InScope(db *gorm.DB, tableNames []string) *gorm.DB {
	scope := products.ScopeOf(db.Statement.Context)
	if scope.Offers.All() {
		return db
	}
	schema, destination := "", "true"
	if db.Name() == "sqlite" {
		schema = "main."
	}
	if scope.Limited() {
		destination = "(substr(destination, 1, 4) = 'gpm-' OR substr(destination, 9) IN (" + literals(db, append([]string{"-"}, scope.Products...)) + "))"
	}
	scoped := db.WithContext(db.Statement.Context)
	scoped.Statement.ConnPool = scopedPool{db.Statement.ConnPool, tableNames, strings.NewReplacer(
		"~", schema, "$plan", PlanHas(db, scope.Offers), "$offer", ColumnHas(db, "offer_id", scope.Offers), "$destination", destination)}
	return scoped
}

type scopedPool struct {
	gorm.ConnPool
	tables []string
	fill   *strings.Replacer
}

func (p scopedPool) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return p.ConnPool.QueryContext(ctx, p.limit(query), args...)
}

func (p scopedPool) QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row {
	return p.ConnPool.QueryRowContext(ctx, p.limit(query), args...)
}

func (p scopedPool) limit(query string) string {
	var standIns []string
	for _, table := range p.tables {
		condition, known := rowsInScope[table]
		if !strings.Contains(query, table) || condition == "true" {
			continue
		} else if !known {
			condition = "false"
		}
		rows := "SELECT * FROM ~" + table + " t WHERE " + condition
		if table == "tallies" {
			rows = talliesInScope
		}
		standIn := table + " AS NOT MATERIALIZED (" + p.fill.Replace(rows) + ")"
		if table == "subscriptions" { // Last, since on PostgreSQL those after it would no longer see the real table.
			standIns = append(standIns, standIn)
		} else {
			standIns = append([]string{standIn}, standIns...)
		}
	}
	if len(standIns) == 0 {
		return query
	}
	if own, has := strings.CutPrefix(strings.TrimSpace(query), "WITH "); has {
		return "WITH " + strings.Join(standIns, ", ") + ", " + own
	}
	return "WITH " + strings.Join(standIns, ", ") + " " + query
}

// literals writes texts as SQL. All but the plainest go in hexadecimal, so that none can be taken for a quote or a parameter.
func literals(db *gorm.DB, texts []string) string {
	written := make([]string, len(texts))
	for i, text := range texts {
		digits := hex.EncodeToString([]byte(Comparable(text)))
		switch {
		case strings.Trim(text, "abcdefghijklmnopqrstuvwxyz0123456789-_") == "":
			written[i] = "'" + text + "'"
		case db.Name() == "postgres":
			written[i] = "convert_from(decode('" + digits + "', 'hex'), 'UTF8')"
		default:
			written[i] = "CAST(x'" + digits + "' AS text)"
		}
	}
	return strings.Join(written, ", ")
}
