package trail

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	batchSize = 500
	maxMonths = 120
)

// A Scope is what a statement or the figures cover.
type Scope struct {
	// First and Last are the same month for a statement.
	First, Last calendar.Month
	// Now is where the counting ends.
	Now time.Time
	// Offers are those whose time counts, whatever offer a subscription has now.
	Offers   products.Offers
	Products products.Set
}

// StatementScope reads month, time_zone, product and offer_id from a request. The usual zone may be nil, for UTC.
func StatementScope(ctx context.Context, query url.Values, usual *time.Location, set products.Set) (Scope, error) {
	zone, err := zoneIn(query, usual)
	if err != nil {
		return Scope{}, err
	}
	month, err := monthIn(query, "month", "", zone)
	offers, offersErr := set.Filter(ctx, query.Get("product"), query.Get("offer_id"))
	return Scope{First: month, Last: month, Now: clock.Now(), Offers: offers, Products: set}, cmp.Or(err, offersErr)
}

// FiguresScope reads from and to in place of month. Without the months, it is the last twelve.
func FiguresScope(ctx context.Context, query url.Values, usual *time.Location, set products.Set) (Scope, error) {
	offers, err := set.Filter(ctx, query.Get("product"), query.Get("offer_id"))
	s := Scope{Now: clock.Now(), Offers: offers, Products: set}
	if err != nil {
		return s, err
	}
	zone, err := zoneIn(query, usual)
	if err != nil {
		return s, err
	}
	if s.Last, err = monthIn(query, "to", calendar.MonthOf(s.Now.In(zone)).String(), zone); err != nil {
		return s, err
	}
	s.First, err = monthIn(query, "from", s.Last.Add(-11).String(), zone)
	if err == nil && (s.First.Start.After(s.Last.Start) || s.First.Add(maxMonths).Start.Before(s.Last.End)) {
		err = models.FieldErrors{"from": fmt.Sprintf("must not be after %s, nor make more than %d months", s.Last, maxMonths)}
	}
	return s, err
}

func zoneIn(query url.Values, usual *time.Location) (*time.Location, error) {
	name := strings.TrimSpace(query.Get("time_zone"))
	if name == "" {
		return cmp.Or(usual, time.UTC), nil
	}
	zone, err := calendar.Zone(name)
	if err != nil {
		return nil, models.FieldErrors{"time_zone": err.Error()}
	}
	return zone, nil
}

func monthIn(query url.Values, name, otherwise string, zone *time.Location) (calendar.Month, error) {
	month, err := calendar.ParseMonth(cmp.Or(query.Get(name), otherwise), zone)
	if err != nil {
		return month, models.FieldErrors{name: err.Error()}
	}
	return month, nil
}

// Months lists those of the scope that have begun.
func (s Scope) Months() (months []calendar.Month) {
	for month := s.First; month.Start.Before(s.Last.End) && !month.Start.After(s.Now); month = month.Add(1) {
		months = append(months, month)
	}
	return months
}

// A timeline is a subscription with those of its periods that lie in a scope, and with their plans read.
type timeline struct {
	*histories.History
	periods []period
}

// read returns the timelines of up to limit subscriptions from an id on, and the id to go on from, if there are more.
func (s Scope) read(ctx context.Context, db tables.DB, firstID string, limit int) (timelines []timeline, nextID string, err error) {
	if s.First.Start.After(s.Now) {
		return nil, "", nil
	}
	err = db.Snapshot(ctx, func(tx *gorm.DB) error {
		found, err := histories.Between(tx, s.First.Start, s.Last.End, firstID, limit+1)
		if err != nil {
			return err
		}
		if timelines, nextID = nil, ""; len(found) > limit {
			found, nextID = found[:limit], found[limit].ID
		}
		var plans []*histories.Plan
		for _, h := range found {
			usePseudonyms(h)
			t := timeline{h, slices.DeleteFunc(periodsOf(h, s.Now), func(p period) bool { return p.until.Before(s.First.Start) || !p.from.Before(s.Last.End) })}
			for _, p := range t.periods {
				plans = append(plans, p.plan.Plan)
			}
			timelines = append(timelines, t)
		}
		return histories.Load(tx, plans)
	})
	for i, t := range timelines {
		timelines[i].periods = slices.DeleteFunc(t.periods, func(p period) bool { return !s.Offers.Has(p.plan.OfferID) })
	}
	return timelines, nextID, err
}
