// Package audit is the log of what people and tokens did and saw, beyond any one trail. Entries are only ever added, until they expire.
// An entry names a subscription by its id alone, so it outlasts an erasure.
package audit

import (
	"context"
	"maps"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/db/timeline"
	"github.com/gpmbridge/gpmbridge/models"
)

// The actions. A command that works on the database, and an action on a subscription, go by their own names.
const (
	SignIn        = "sign_in"
	SignInFailed  = "sign_in_failed"
	SignOut       = "sign_out"
	EndSessions   = "end_sessions"
	TemporalUI    = "temporal_ui"
	View          = "view_subscription"
	List          = "list_subscriptions"
	Reveal        = "reveal_attributes"
	Export        = "export"
	Statement     = "statement"
	Figures       = "figures"
	RetryAll      = "retry_all"
	ActOnMany     = "act_on_many"
	Reconcile     = "reconcile"
	Reload        = "reload"
	ReloadRefused = "reload_refused"
)

// The ways in.
const (
	Console = "console"
	API     = "api"
	Command = "command"
	Service = "service"
)

// Nobody is the actor of a failed sign-in that gave no name.
const Nobody = "(unknown)"

// An Entry is one thing that somebody did.
type Entry struct {
	ID string    `json:"-"`
	At time.Time `json:"at"`
	// Actor is a token's or a person's name. OSUser is who ran a command, by that command's own word.
	Actor  string `json:"actor"`
	OSUser string `json:"os_user,omitempty"`
	Via    string `json:"via"`
	// Address is the connection's, so behind a proxy it is the proxy's.
	Address        string `json:"address,omitempty"`
	Action         string `json:"action"`
	SubscriptionID string `json:"subscription_id,omitempty"`
	Detail         string `json:"detail,omitempty"`
}

// TableName is for GORM.
func (Entry) TableName() string { return "audit" }

// Host is the part of a connection's address that is worth keeping.
func Host(remoteAddress string) string {
	host, _, _ := net.SplitHostPort(remoteAddress)
	return host
}

// impersonal are the parameters whose values cannot name a customer.
var impersonal = []string{"status", "location", "market", "attention", "only", "month", "from", "to", "since", "until", "time_zone", "offer_id", "product", "kind", "failed", "all"}

// Describe sums a request's parameters up. Those that may name a customer, such as a search, are given without their values.
func Describe(query url.Values) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(query)) {
		switch value := query.Get(name); {
		case value == "", name == "cursor", name == "limit", name == "separator":
		case slices.Contains(impersonal, name):
			parts = append(parts, name+"="+value)
		default:
			parts = append(parts, name+"=…")
		}
	}
	return strings.Join(parts, " ")
}

// A Filter picks the entries that meet all its set fields.
type Filter struct {
	timeline.Span
	Actor, Action, SubscriptionID string
}

// ReadFilter reads the parameters that the vendor API and the console share.
func ReadFilter(given func(name string) string, zone *time.Location, limit int, problems models.FieldErrors) Filter {
	return Filter{
		Span: timeline.ReadSpan(given, zone, limit, problems), Actor: models.Excerpt(given("actor")),
		Action: tables.Lower(models.Excerpt(given("action"))), SubscriptionID: models.NormalID(models.Excerpt(given("subscription_id"))),
	}
}

// Read returns a page of entries, newest first, and the cursor of the following one.
func Read(ctx context.Context, db tables.DB, f Filter) (entries []Entry, next string, err error) {
	err = db.Read(ctx, func(tx *gorm.DB) (err error) {
		if f.Actor != "" {
			tx = tx.Where("lower(actor) = ?", tables.Lower(f.Actor))
		}
		if f.Action != "" {
			tx = tx.Where("action = ?", f.Action)
		}
		if f.SubscriptionID != "" {
			tx = tx.Where("subscription_id = ? AND subscription_id <> ''", f.SubscriptionID)
		}
		entries, next, err = timeline.Page(tx, f.Span, func(e Entry) string { return e.ID })
		return err
	})
	return entries, next, err
}
