package store

import (
	"cmp"
	"context"
	"encoding/base64"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Filter picks the subscriptions that meet all its set fields.
type Filter struct {
	Status                                        models.Status
	Location, Market, BusinessID, CompanyKey, MID string
	// Search is a subscription id, operation id, business id, company key, MID or RequestID.
	// If it is none of these, it may be the start of one, or part of the name of a company or of one of its shops.
	Search string
	// Notice picks those that a notice counted, by the id in its link.
	Notice string
	// Attention picks those that need it, and Entitled those that may be used now.
	Attention, Entitled bool
	// Refused picks the starts that were refused after GPM had been told that they were accepted.
	Refused bool
	// CompletedSince and CompletedUntil pick those for which the backend completed work in that time. Either may be zero.
	CompletedSince, CompletedUntil time.Time
	// Awaiting picks those with an open operation in one of these states.
	Awaiting []models.State
}

// A Page is part of a list. Next is the cursor of the following page, or empty on the last.
type Page struct {
	Items []*models.Subscription
	Next  string
}

// List returns up to limit subscriptions, newest first, from a cursor that an earlier page gave.
func (s *Store) List(ctx context.Context, filter Filter, cursor string, limit int) (Page, error) {
	from, err := fromCursor(cursor)
	if err != nil {
		return Page{}, err
	}
	items, err := s.subscriptions(ctx, func(db *gorm.DB) *gorm.DB { return from(filter.apply(db)).Limit(limit + 1) })
	if err != nil || len(items) <= limit {
		return Page{Items: items}, err
	}
	last := items[limit-1]
	position := strconv.FormatInt(last.StartedAt.UnixMicro(), 10) + " " + last.ID
	return Page{Items: items[:limit], Next: base64.RawURLEncoding.EncodeToString([]byte(position))}, nil
}

// All returns every subscription that meets a filter, newest first. It suits one that names a company or a MID.
func (s *Store) All(ctx context.Context, filter Filter) ([]*models.Subscription, error) {
	return s.subscriptions(ctx, filter.apply)
}

func fromCursor(cursor string) (func(*gorm.DB) *gorm.DB, error) {
	if cursor == "" {
		return func(db *gorm.DB) *gorm.DB { return db }, nil
	}
	position, decodeErr := base64.RawURLEncoding.DecodeString(cursor)
	digits, id, _ := strings.Cut(string(position), " ")
	micros, parseErr := strconv.ParseUint(digits, 10, 56)
	if decodeErr != nil || parseErr != nil || id == "" {
		return nil, models.FieldErrors{"cursor": "is not one that a list gave as next"}
	}
	return func(db *gorm.DB) *gorm.DB {
		return db.Where("(started_at, id) < (?, ?)", time.UnixMicro(int64(micros)).UTC(), lookup(id))
	}, nil
}

func (f Filter) apply(db *gorm.DB) *gorm.DB {
	// A unary plus keeps SQLite from preferring the index on status to a narrower one.
	status := "status"
	if db.Name() == "sqlite" && (f.Attention || f.BusinessID+f.CompanyKey+f.MID+f.Search != "") {
		status = "+status"
	}
	for _, match := range []struct{ condition, value string }{
		{status + " = ?", string(f.Status)},
		{"location = ?", strings.ToLower(f.Location)},
		{"market = ?", strings.ToUpper(f.Market)},
		{"lower(business_id) = ?", tables.Lower(f.BusinessID)},
		{"lower(company_key) = ?", tables.Lower(f.CompanyKey)},
		{"id IN (SELECT subscription_id FROM mids WHERE mid = ?)", f.MID},
		{"id IN (SELECT subscription_id FROM notice_lists WHERE list = ?)", f.Notice},
	} {
		if match.value != "" {
			db = db.Where(match.condition, lookup(match.value))
		}
	}
	if f.Attention {
		db = db.Where("attention_since IS NOT NULL")
	}
	if f.Entitled {
		db = db.Where("settled = ? AND status <> ?", models.Active, models.Ceasing)
	}
	if f.Refused {
		db = db.Where(`status = 'CEASED' AND EXISTS (SELECT 1 FROM operations o WHERE o.subscription_id = subscriptions.id
			AND o.kind = 'activate' AND o.state = 'refused' AND o.answer = 'accepted')`)
	}
	if !f.CompletedSince.IsZero() || !f.CompletedUntil.IsZero() {
		db = db.Where(`EXISTS (SELECT 1 FROM operations o WHERE o.subscription_id = subscriptions.id
			AND o.state = 'done' AND o.attempts > 0 AND o.ended_at >= ? AND o.ended_at < ?)`, f.CompletedSince.UTC(), cmp.Or(f.CompletedUntil, now().Add(time.Hour)).UTC())
	}
	if len(f.Awaiting) > 0 {
		db = db.Where(`id IN (SELECT s.id FROM subscriptions s JOIN operations o ON o.subscription_id = s.id
			WHERE s.waiting_since IS NOT NULL AND o.ended_at IS NULL AND o.state IN ?)`, f.Awaiting)
	}
	if text := lookup(strings.TrimSpace(f.Search)); text != "" {
		db = search(db, text)
	}
	return db.Order("started_at DESC, id DESC")
}
