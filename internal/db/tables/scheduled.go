package tables

import (
	"context"
	"encoding/base64"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// An Upcoming is one scheduled action, with its subscription.
type Upcoming struct {
	models.Scheduled
	Subscription *models.Subscription
}

// Upcoming lists a page of what is scheduled, soonest first. The table scheduled is an index of the subscriptions' own schedules.
func (d DB) Upcoming(ctx context.Context, subscriptionID, cursor string, limit int) (items []Upcoming, next string, err error) {
	position, decodeErr := base64.RawURLEncoding.DecodeString(cursor)
	digits, afterID, _ := strings.Cut(string(position), " ")
	micros, parseErr := strconv.ParseUint(digits, 10, 60)
	if cursor != "" && (decodeErr != nil || parseErr != nil || afterID != models.Excerpt(afterID)) {
		return nil, "", models.FieldErrors{"cursor": "is not one that a list gave as next"}
	}
	var rows []struct {
		ID, SubscriptionID string
		At                 time.Time
	}
	err = d.Read(ctx, func(db *gorm.DB) error {
		if subscriptionID != "" {
			db = db.Where("subscription_id = ?", models.NormalID(models.Excerpt(subscriptionID)))
		}
		return db.Table("scheduled").Where("(at, id) > (?, ?)", time.UnixMicro(int64(micros)).UTC(), afterID).Order("at, id").Limit(limit + 1).Find(&rows).Error
	})
	if err != nil {
		return nil, "", err
	}
	if len(rows) > limit {
		rows = rows[:limit]
		next = base64.RawURLEncoding.EncodeToString([]byte(strconv.FormatInt(rows[limit-1].At.UnixMicro(), 10) + " " + rows[limit-1].ID))
	}
	ids := make([]string, len(rows))
	for i, row := range rows {
		ids[i] = row.SubscriptionID
	}
	found, err := d.ByID(ctx, ids)
	for _, row := range rows {
		if s := found[row.SubscriptionID]; s != nil {
			if i := slices.IndexFunc(s.Schedule, func(each models.Scheduled) bool { return each.ID == row.ID }); i >= 0 {
				items = append(items, Upcoming{s.Schedule[i], s})
			}
		}
	}
	return items, next, err
}

// OwnerOf finds the subscription that has something scheduled under an id.
func (d DB) OwnerOf(ctx context.Context, id string) (string, error) {
	owners, err := d.scheduledFor(ctx, "id = ?", models.NormalID(models.Excerpt(id)))
	if err == nil && len(owners) == 0 {
		err = models.ErrNotFound
	}
	if err != nil {
		return "", err
	}
	return owners[0], nil
}

// WithSchedule lists the subscriptions that have something scheduled, or with waiting only those where some of it waits.
func (d DB) WithSchedule(ctx context.Context, waiting bool) ([]string, error) {
	return d.scheduledFor(ctx, "NOT (ready AND ?)", waiting)
}

func (d DB) scheduledFor(ctx context.Context, condition string, value any) (ids []string, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		return db.Table("scheduled").Where(condition, value).Distinct().Order("subscription_id").Pluck("subscription_id", &ids).Error
	})
	return ids, err
}

// Due lists some of the subscriptions to some offers that have a scheduled action to run now, the longest overdue first.
func (d DB) Due(ctx context.Context, offers products.Offers, limit int) (ids []string, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		return db.Raw(`SELECT subscription_id FROM scheduled d WHERE ready AND at <= ? AND EXISTS (
			SELECT 1 FROM subscriptions s WHERE s.id = d.subscription_id AND attention_unreadable = '' AND `+PlanHas(db, offers)+`)
			ORDER BY at LIMIT `+strconv.Itoa(limit), clock.Now()).Scan(&ids).Error
	})
	return slices.Compact(ids), err
}

// UrgentBacklog counts, up to a limit, the urgent signals for some offers that wait for the relay.
func (d DB) UrgentBacklog(ctx context.Context, offers products.Offers, limit int) (count int, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		return db.Raw("SELECT count(*) FROM (SELECT 1 FROM wakeups WHERE urgent AND " + ColumnHas(db, "offer_id", offers) + " LIMIT " + strconv.Itoa(limit) + ") some_wakeups").Scan(&count).Error
	})
	return count, err
}

// EndingTrials lists a case for each trial that ends before some time.
func (d DB) EndingTrials(ctx context.Context, before time.Time) (cases []Case, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		return db.Raw("SELECT id AS key, subscription_id, at AS since FROM scheduled WHERE trial AND at < ?", clock.Stored(before)).Scan(&cases).Error
	})
	return cases, err
}

// Named returns the subscriptions that have one of up to a thousand texts, in lower case, as their id or their business id.
func (d DB) Named(ctx context.Context, texts []string) ([]*models.Subscription, error) {
	return d.Find(ctx, func(db *gorm.DB) *gorm.DB { return db.Where("id IN ? OR lower(business_id) IN ?", texts, texts) })
}
