package feed

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// changeNothing are the events that leave an entitlement and a plan as they are. A new type counts as a change until it is listed.
var changeNothing = []models.EventType{
	models.EventRepeated, models.EventApproved, models.EventFailed, models.EventDeferred, models.EventReported,
	models.EventReportFailed, models.EventRetried, models.EventAttention, models.EventScheduled, models.EventUnscheduled,
}

// Changes are one page for a reader who keeps a copy of all subscriptions. Each is as it stands now.
type Changes struct {
	Items []*models.Subscription
	Next  string
	// More means that the reader has not caught up. Reset means that this page begins the copy anew.
	More, Reset bool
}

// A changesCursor first goes through all subscriptions by their ids, and then follows the feed from where that stood before.
type changesCursor struct {
	Epoch    string `json:"e"`
	Position int64  `json:"p"`
	Listing  bool   `json:"l,omitempty"`
	AfterID  string `json:"a,omitempty"`
}

// ReadChanges goes on from a cursor, or begins if that is empty.
func ReadChanges(ctx context.Context, db tables.DB, set products.Set, cursor string, limit int) (changes Changes, err error) {
	var at changesCursor
	if text, err := base64.RawURLEncoding.DecodeString(cursor); cursor != "" && (err != nil || json.Unmarshal(text, &at) != nil || at.Epoch == "" || at.AfterID != models.Excerpt(at.AfterID)) {
		return changes, models.FieldErrors{"cursor": "is not one that this route gave as next"}
	}
	epoch, end, err := epochOf(ctx, db, set)
	if err != nil {
		return changes, err
	}
	// A cursor that is past the feed's end was given before a restore.
	if changes.Reset = at.Epoch != epoch || at.Position > end; changes.Reset {
		// This numbers the events that the list covers already, which would otherwise come again after it.
		nothing, err := Filter{Types: []models.EventType{""}}.Read(ctx, db, end, 1)
		if at = (changesCursor{Epoch: epoch, Position: nothing.Next, Listing: true}); err != nil {
			return changes, err
		}
	}
	if at.Listing {
		err = at.list(ctx, db, limit, &changes)
	}
	if err == nil && !at.Listing && len(changes.Items) == 0 {
		err = at.follow(ctx, db, limit, &changes)
	}
	text, _ := json.Marshal(at) // It holds only text and numbers.
	changes.Next = base64.RawURLEncoding.EncodeToString(text)
	return changes, err
}

func (at *changesCursor) list(ctx context.Context, db tables.DB, limit int, into *Changes) (err error) {
	into.Items, err = db.Find(ctx, func(tx *gorm.DB) *gorm.DB { return tx.Where("id > ?", at.AfterID).Order("id").Limit(limit) })
	if at.AfterID, at.Listing, into.More = "", len(into.Items) == limit, true; at.Listing {
		at.AfterID = into.Items[limit-1].ID
	}
	return err
}

func (at *changesCursor) follow(ctx context.Context, db tables.DB, limit int, into *Changes) error {
	page, err := Filter{NotTypes: changeNothing}.Read(ctx, db, at.Position, limit)
	if at.Position, into.More = page.Next, page.More; err != nil || len(page.Events) == 0 {
		return err
	}
	ids := make([]string, len(page.Events))
	for i, event := range page.Events {
		ids[i] = event.SubscriptionID
	}
	into.Items, err = db.Find(ctx, func(tx *gorm.DB) *gorm.DB { return tx.Where("id IN ?", ids).Order("revision") })
	return err
}

// epochOf changes when a copy may be wrong in a way that no event tells of: another database, a restore, or offers that have moved.
func epochOf(ctx context.Context, db tables.DB, set products.Set) (epoch string, end int64, err error) {
	var row struct {
		ID                   string
		VersionFloor, Number int64
	}
	err = db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Raw("SELECT id, version_floor, (SELECT number FROM bookmarks WHERE name = 'feed') AS number FROM installation").Scan(&row).Error
	})
	set, productOf := set.Within(ctx), map[string]string{}
	for id, offer := range set.Catalogue {
		if offer.Product != "" {
			productOf[id] = offer.Product
		}
	}
	return fmt.Sprintf("%.6x", sha256.Sum256(fmt.Append(nil, row.ID, row.VersionFloor, products.ScopeOf(ctx).Offers, productOf))), row.Number, err
}
