package trail

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Figure sums up one offer in one month.
type Figure struct {
	Month     string `json:"month"`
	OfferID   string `json:"offer_id"`
	OfferName string `json:"offer_name,omitempty"`
	Product   string `json:"product,omitempty"`
	// Started counts those that came into service, and Refused the starts that were refused.
	Started int `json:"started"`
	Refused int `json:"refused"`
	// Ceased counts only those that had been in service.
	Ceased int `json:"ceased"`
	// ActiveAtEnd is as of now in the running month.
	ActiveAtEnd int `json:"active_at_end"`
	// MedianSecondsToActivate is from an order to its completion. It is nil if all the starts were imported, or there was none.
	MedianSecondsToActivate *float64 `json:"median_seconds_to_activate"`

	waits []time.Duration
}

// TimeToActivate is the median for people to read, or empty.
func (f Figure) TimeToActivate() string {
	if f.MedianSecondsToActivate == nil {
		return ""
	}
	median := time.Duration(*f.MedianSecondsToActivate * float64(time.Second))
	if median < time.Minute {
		return median.Round(time.Millisecond).String()
	}
	return median.Round(time.Second).String()
}

// Figures are in the order of the months, and then of the offers' ids. An offer has none for a month with nothing to count.
// The work grows with the number of subscriptions, and onBatch, which may be nil, hears that it goes on.
func Figures(ctx context.Context, db tables.DB, scope Scope, onBatch func()) ([]Figure, error) {
	t := tally{months: scope.Months(), now: scope.Now, catalogue: scope.Products.Catalogue, figures: map[figureKey]*Figure{}}
	for id := ""; ; {
		timelines, nextID, err := scope.read(ctx, db, id, batchSize)
		if err != nil {
			return nil, err
		}
		for _, each := range timelines {
			t.add(each)
		}
		if id = nextID; id == "" {
			return t.sorted(), nil
		}
		if onBatch != nil {
			onBatch()
		}
	}
}

type tally struct {
	months    []calendar.Month
	now       time.Time
	catalogue models.Catalogue
	figures   map[figureKey]*Figure
}

type figureKey struct {
	month   int
	offerID string
}

func (t tally) figure(month int, p period) *Figure {
	key := figureKey{month, p.plan.OfferID}
	if t.figures[key] == nil {
		offer := t.catalogue[key.offerID]
		t.figures[key] = &Figure{Month: t.months[month].String(), OfferID: key.offerID, OfferName: offer.Name, Product: offer.Product}
	}
	return t.figures[key]
}

func (t tally) add(subscription timeline) {
	for _, p := range subscription.periods {
		for i, month := range t.months {
			if last := earlier(month.End.Add(-time.Nanosecond), t.now); p.status == models.Active && !p.from.After(last) && p.until.After(last) {
				t.figure(i, p).ActiveAtEnd++
			}
			if p.from.Before(month.Start) || !p.from.Before(month.End) {
				continue
			}
			switch {
			case p.status == models.Ceased && p.previous == "" && slices.ContainsFunc(subscription.Milestones, isRefusedStart):
				t.figure(i, p).Refused++
			case p.status == models.Ceased && p.previous != "" && p.previous != models.Ceased:
				t.figure(i, p).Ceased++
			case p.status != models.Ceased && p.previous == "":
				f := t.figure(i, p)
				if f.Started++; p.importedAt.IsZero() {
					f.waits = append(f.waits, max(0, p.from.Sub(subscription.StartedAt)))
				}
			}
		}
	}
}

func (t tally) sorted() []Figure {
	figures := []Figure{}
	for _, f := range t.figures {
		if slices.Sort(f.waits); len(f.waits) > 0 {
			median := (f.waits[(len(f.waits)-1)/2] + f.waits[len(f.waits)/2]) / 2
			f.MedianSecondsToActivate, f.waits = new(float64(median.Milliseconds())/1000), nil
		}
		figures = append(figures, *f)
	}
	slices.SortFunc(figures, func(a, b Figure) int { return cmp.Or(cmp.Compare(a.Month, b.Month), cmp.Compare(a.OfferID, b.OfferID)) })
	return figures
}
