package trail

import (
	"cmp"
	"context"
	"encoding/base64"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Line is the time of one subscription on one offer in one month.
type Line struct {
	SubscriptionID string `json:"subscription_id"`
	Market         string `json:"market"`
	BusinessID     string `json:"business_id"`
	CompanyKey     string `json:"company_key"`
	CompanyName    string `json:"company_name"`
	OfferID        string `json:"offer_id"`
	OfferName      string `json:"offer_name,omitempty"`
	Product        string `json:"product,omitempty"`
	DaysActive     int    `json:"days_active"`
	DaysSuspended  int    `json:"days_suspended"`
	DaysPaused     int    `json:"days_paused"`
	// OutletDays and GatewayDays add up, for each MID, the days on which it was covered while the subscription was active.
	OutletDays  int `json:"outlet_days"`
	GatewayDays int `json:"gateway_days"`
	// From and Until enclose its time on the offer within the month, in any status.
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
	// ShareOfMonth is the time for which it was active, over the month's length. It is rounded down, so that it overcharges nobody.
	ShareOfMonth float64 `json:"share_of_month"`
	// Estimated means that some of the time was before an import, or on a first plan which format 1 did not keep.
	Estimated bool `json:"estimated,omitempty"`
}

// StatementPage returns up to limit lines, in the order of the subscriptions' ids, and the cursor of the next page if there may be one.
func StatementPage(ctx context.Context, db tables.DB, scope Scope, cursor string, limit int) (lines []Line, next string, err error) {
	id, skip, err := parseCursor(cursor)
	if err != nil {
		return nil, "", err
	}
	days, firstID := scope.First.Days(), id
	// The batches grow, in case few subscriptions have a line.
	for size := min(limit+1, batchSize); ; size = min(2*size, batchSize) {
		timelines, nextID, err := scope.read(ctx, db, id, size)
		if err != nil {
			return nil, "", err
		}
		for _, t := range timelines {
			for i, line := range scope.named(t.lines(days)) {
				if t.ID == firstID && i < skip {
					continue
				}
				if len(lines) == limit {
					return lines, cursorAt(t.ID, i), nil
				}
				lines = append(lines, line)
			}
		}
		if id = nextID; id == "" {
			return lines, "", nil
		}
	}
}

// Statement hands over all of a month's lines, some at a time, and at least once. It holds no transaction meanwhile.
func Statement(ctx context.Context, db tables.DB, scope Scope, take func([]Line) error) error {
	days := scope.First.Days()
	for id := ""; ; {
		timelines, nextID, err := scope.read(ctx, db, id, batchSize)
		if err != nil {
			return err
		}
		var lines []Line
		for _, t := range timelines {
			lines = append(lines, scope.named(t.lines(days))...)
		}
		if err := take(lines); err != nil || nextID == "" {
			return err
		}
		id = nextID
	}
}

func (s Scope) named(lines []Line) []Line {
	for i, line := range lines {
		lines[i].OfferName, lines[i].Product = s.Products.Catalogue[line.OfferID].Name, s.Products.Of(line.OfferID)
	}
	return lines
}

// cursorAt names one of a subscription's lines.
func cursorAt(id string, line int) string {
	return base64.RawURLEncoding.EncodeToString([]byte(strconv.Itoa(line) + " " + id))
}

func parseCursor(cursor string) (id string, line int, err error) {
	position, decodeErr := base64.RawURLEncoding.DecodeString(cursor)
	digits, id, _ := strings.Cut(string(position), " ")
	line, err = strconv.Atoi(digits)
	if cursor != "" && (decodeErr != nil || err != nil || id != models.Excerpt(id)) {
		return "", 0, models.FieldErrors{"cursor": "is not one that a list gave as next"}
	}
	return id, line, nil
}

// A daySet has a bit for each day of a month.
type daySet uint32

func (d daySet) count() int { return bits.OnesCount32(uint32(d)) }

// touched has each day that the time from one moment until just before another touches. days are a month's bounds.
func touched(days []time.Time, from, until time.Time) (set daySet) {
	for i := range len(days) - 1 {
		if days[i].Before(until) && from.Before(days[i+1]) {
			set |= 1 << i
		}
	}
	return set
}

// A usage is the days on which one offer was in each status, and each of its MIDs in service.
type usage struct {
	offerID           string
	from, until       time.Time
	active            time.Duration
	byStatus          map[models.Status]daySet
	outlets, gateways map[string]daySet
	estimated         bool
}

func (u *usage) add(p period, days daySet) {
	u.until, u.estimated = later(u.until, p.until), u.estimated || !p.plan.known || p.from.Before(p.importedAt)
	if u.byStatus[p.status] |= days; p.status != models.Active {
		return
	}
	u.active += p.until.Sub(p.from)
	for _, mid := range p.plan.Outlets {
		u.outlets[mid] |= days
	}
	for _, mid := range p.plan.Gateways {
		u.gateways[mid] |= days
	}
}

func (t timeline) usages(days []time.Time) (usages []*usage) {
	for _, p := range t.periods {
		p.from, p.until = later(p.from, days[0]), earlier(p.until, days[len(days)-1])
		if !p.from.Before(p.until) || p.status == models.Ceased {
			continue
		}
		i := slices.IndexFunc(usages, func(u *usage) bool { return u.offerID == p.plan.OfferID })
		if i < 0 {
			i = len(usages)
			usages = append(usages, &usage{
				offerID: p.plan.OfferID, from: p.from,
				byStatus: map[models.Status]daySet{}, outlets: map[string]daySet{}, gateways: map[string]daySet{},
			})
		}
		usages[i].add(p, touched(days, p.from, p.until))
	}
	return usages
}

func (t timeline) lines(days []time.Time) (lines []Line) {
	const millionths = 1e6
	zone, length := days[0].Location(), days[len(days)-1].Sub(days[0])
	for _, u := range t.usages(days) {
		lines = append(lines, Line{
			SubscriptionID: cmp.Or(t.SpeltID, t.ID), Market: t.Market, BusinessID: t.BusinessID, CompanyKey: t.CompanyKey, CompanyName: t.CompanyName, OfferID: u.offerID,
			DaysActive: u.byStatus[models.Active].count(), DaysSuspended: u.byStatus[models.Suspended].count(), DaysPaused: u.byStatus[models.Paused].count(),
			OutletDays: sum(u.outlets), GatewayDays: sum(u.gateways), Estimated: u.estimated,
			From: u.from.Truncate(time.Second).In(zone), Until: u.until.Truncate(time.Second).In(zone),
			ShareOfMonth: float64(min(u.active, length)/(length/millionths)) / millionths,
		})
	}
	return lines
}

func sum(byMID map[string]daySet) (total int) {
	for _, covered := range byMID {
		total += covered.count()
	}
	return total
}
