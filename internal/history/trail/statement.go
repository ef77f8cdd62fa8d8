package trail

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/models"
)

// MonthLayout is how a month is written.
const MonthLayout = "2006-01"

const statementBatch = 500

// A Line is the days of one subscription on one offer in one month.
type Line struct {
	SubscriptionID string `json:"subscription_id"`
	Market         string `json:"market"`
	BusinessID     string `json:"business_id"`
	CompanyKey     string `json:"company_key"`
	CompanyName    string `json:"company_name"`
	OfferID        string `json:"offer_id"`
	DaysActive     int    `json:"days_active"`
	DaysSuspended  int    `json:"days_suspended"`
	DaysPaused     int    `json:"days_paused"`
	// OutletDays and GatewayDays add up, for each MID, the days on which it was covered while the subscription was active.
	OutletDays  int `json:"outlet_days"`
	GatewayDays int `json:"gateway_days"`
	// Estimated means that some of the days were on a first plan which format 1 did not keep.
	Estimated bool `json:"estimated,omitempty"`
}

// ParseMonth returns the first moment of a month such as 2026-11.
func ParseMonth(text string) (time.Time, error) {
	month, err := time.Parse("2006-1", strings.TrimSpace(text))
	if err != nil || month.Year() < 1970 {
		return month, models.FieldErrors{"month": "must be a year and a month, such as 2026-11"}
	}
	return month, nil
}

// Statement counts a month's days up to now, in UTC. Its lines are in the order of the subscriptions' ids.
func Statement(ctx context.Context, db tables.DB, month, now time.Time) ([]Line, error) {
	lines := []Line{}
	for after := ""; ; {
		var batch []*history
		err := db.Snapshot(ctx, func(tx *gorm.DB) (err error) {
			// The bound on the start is in a form that no index serves, which keeps to the order of the ids.
			picked := tx.Where("id > ? AND coalesce(started_at, started_at) < ? AND coalesce(ceased_at, ?) >= ?", after, month.AddDate(0, 1, 0), month, month)
			batch, err = readHistories(tx, picked.Order("id").Limit(statementBatch))
			return err
		})
		if err != nil || len(batch) == 0 {
			return lines, err
		}
		keys := make([]models.Company, len(batch))
		for i, h := range batch {
			keys[i] = models.Company{Location: h.Location, BusinessID: h.BusinessID}
		}
		names, err := companies.Names(ctx, db, keys...)
		if err != nil {
			return nil, err
		}
		for i, h := range batch {
			h.useStandIns()
			lines = append(lines, h.lines(month, now, names[i])...)
		}
		after = batch[len(batch)-1].ID
	}
}

// days is a set of a month's days, with a bit for each.
type days uint32

func (d days) count() int { return bits.OnesCount32(uint32(d)) }

// daysBetween has each day of the month that the time from one moment until just before another touches.
func daysBetween(month, from, until time.Time) (touched days) {
	const day = 24 * time.Hour
	if !from.Before(until) {
		return 0
	}
	for i, start := 0, month; start.Month() == month.Month(); i, start = i+1, start.Add(day) {
		if start.Before(until) && from.Before(start.Add(day)) {
			touched |= 1 << i
		}
	}
	return touched
}

// A use is the days on which one offer was in each status, and each of its MIDs in service.
type use struct {
	offerID           string
	byStatus          map[models.Status]days
	outlets, gateways map[string]days
	estimated         bool
}

func (u *use) add(status models.Status, plan models.Plan, touched days) {
	if u.byStatus[status] |= touched; status != models.Active {
		return
	}
	for _, mid := range plan.Outlets {
		u.outlets[mid] |= touched
	}
	for _, mid := range plan.Gateways {
		u.gateways[mid] |= touched
	}
}

func (h *history) uses(month, now time.Time) (uses []*use) {
	var settled models.Status
	plan, known := h.firstPlan()
	for i, m := range h.milestones {
		if settled = m.settledAfter(settled); m.isChange() {
			plan, known = *m.Plan, true
		}
		until := now.Add(time.Nanosecond)
		if i+1 < len(h.milestones) && h.milestones[i+1].At.Before(until) {
			// Replicas' clocks differ, and what held between two milestones did hold for a moment.
			until = slices.MaxFunc([]time.Time{h.milestones[i+1].At, m.At.Add(time.Nanosecond)}, time.Time.Compare)
		}
		touched := daysBetween(month, m.At, until)
		if touched == 0 || settled == "" || settled == models.Ceased {
			continue
		}
		place := slices.IndexFunc(uses, func(u *use) bool { return u.offerID == plan.OfferID })
		if place < 0 {
			place = len(uses)
			uses = append(uses, &use{offerID: plan.OfferID, byStatus: map[models.Status]days{}, outlets: map[string]days{}, gateways: map[string]days{}})
		}
		uses[place].add(settled, plan, touched)
		uses[place].estimated = uses[place].estimated || !known
	}
	return uses
}

func (h *history) lines(month, now time.Time, companyName string) (lines []Line) {
	for _, u := range h.uses(month, now) {
		lines = append(lines, Line{
			SubscriptionID: cmp.Or(h.SpeltID, h.ID), Market: h.Market, BusinessID: h.BusinessID, CompanyKey: h.CompanyKey, CompanyName: companyName, OfferID: u.offerID,
			DaysActive: u.byStatus[models.Active].count(), DaysSuspended: u.byStatus[models.Suspended].count(), DaysPaused: u.byStatus[models.Paused].count(),
			OutletDays: sum(u.outlets), GatewayDays: sum(u.gateways), Estimated: u.estimated,
		})
	}
	return lines
}

func sum(byMID map[string]days) (total int) {
	for _, covered := range byMID {
		total += covered.count()
	}
	return total
}
