// Package customerdata is the one list of the tables that hold data about customers or people. Rekeying, erasure and expiry all go by it.
// A new table belongs in [Tables] or in [Impersonal], and a test fails until it is in one of them.
package customerdata

import (
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/timeline"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// KeepTurnedAway is how long an order that was not taken is listed.
const KeepTurnedAway = 30 * 24 * time.Hour

// Retention is what the settings keep for how long. No call is kept for zero, and the audit log for ever.
type Retention struct{ Calls, Audit time.Duration }

// A Table holds data about customers or people.
type Table struct {
	Name string
	// Sealed are its encrypted columns. In a table that is a part of the ledger, the store's own writer rekeys them.
	Sealed   []string
	InLedger bool
	// erase removes what it has of a subscription's customer. Only a table that knows no subscription has none.
	erase func(tx *gorm.DB, s *models.Subscription) error
	// expiry, if the table has one, drops the rows whose column is less than a limit.
	expiry *expiry
}

type expiry struct {
	key, column string
	limit       func(Retention) any
}

// Tables is in the order of an erasure.
var Tables = []Table{
	{Name: "subscriptions", Sealed: []string{"attributes", "former_values"}, InLedger: true, erase: eraseSubscription},
	{Name: "operations", Sealed: []string{"verdict"}, InLedger: true, erase: eraseOperations},
	{Name: "events", InLedger: true, erase: eraseTrail},
	{Name: "mids", InLedger: true}, // It follows the plan, which the ledger empties.
	{
		Name: "calls", Sealed: []string{"content"},
		erase: deleting(`DELETE FROM calls WHERE subscription_id = @id
			OR subscription_id = '' AND business_id = @business AND business_id <> '' AND ` + isLastOfCompany),
		expiry: &expiry{"id", "id", func(keep Retention) any { return timeline.Oldest(keep.Calls) }},
	},
	{
		Name:   "turned_away",
		erase:  deleting("DELETE FROM turned_away WHERE subscription_id = @id OR lower(business_id) = @business AND location = @location AND " + isLastOfCompany),
		expiry: &expiry{"key", "at", func(Retention) any { return clock.Now().Add(-KeepTurnedAway) }},
	},
	{Name: "companies", erase: deleting("DELETE FROM companies WHERE business_id = @business AND location = @location AND " + isLastOfCompany)},
	{Name: "notices", erase: eraseFromNotices},

	// These name people, and no customer: a merchant's user for the minutes of a sign-in, and the vendor's own staff.
	{Name: "tickets", expiry: &expiry{"key", "expires_at", now}},
	{Name: "sessions", expiry: &expiry{"id", "expires_at", now}},
	{Name: "audit", expiry: &expiry{"id", "id", func(keep Retention) any {
		if keep.Audit == 0 {
			return ""
		}
		return timeline.Oldest(keep.Audit)
	}}},
}

// Impersonal are all the other tables. They hold at most ids of gpmbridge's own, counts and digests.
var Impersonal = []string{
	"bookmarks", "deployment", "erasures", "installation", "key_marks", "latencies", "notice_lists", "outages", "requests", "retired_keys", "scheduled", "tallies", "wakeups",
}

func now(Retention) any { return clock.Now() }
