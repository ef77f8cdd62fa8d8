// Package many applies one action to the subscriptions of a list or of a filter.
package many

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/engine/operator"
	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// A Request is one action on the subscriptions that a list names or, with All, that a filter picks.
type Request struct {
	access.Action
	access.Input
	// Names are ids of subscriptions, or business ids. An empty list means nobody.
	Names []string
	All   bool
	// With Names, only the filter's Market counts.
	Filter store.Filter
	DryRun bool
}

// What comes, or would come, of the action on one subscription.
const (
	Accepted  = "accepted"
	Unchanged = "unchanged"
	Refused   = "refused"
)

// A Report says what came of a [Request].
type Report struct {
	// Unmatched are the names that pick no subscription, or several. With any, nothing is done.
	Unmatched []Unmatched `json:"unmatched"`
	// Items has every subscription after a dry run, and else those that were refused.
	Items     []Item `json:"items"`
	Accepted  int    `json:"accepted"`
	Unchanged int    `json:"unchanged"`
	Refused   int    `json:"refused"`
}

// An Item is one subscription, as it stood before.
type Item struct {
	ID          string        `json:"id"`
	BusinessID  string        `json:"business_id"`
	CompanyName string        `json:"company_name"`
	OfferID     string        `json:"offer_id"`
	OfferName   string        `json:"offer_name,omitempty"`
	Product     string        `json:"product,omitempty"`
	Status      models.Status `json:"status"`
	Result      string        `json:"result"`
	Reason      string        `json:"reason,omitempty"`
}

// Perform is safe to interrupt and to repeat: each subscription is judged by how it stands.
func Perform(ctx context.Context, s *store.Store, m Request) (r Report, err error) {
	r = Report{Unmatched: []Unmatched{}, Items: []Item{}}
	if err := m.When.Check(models.Kind(m.Name), clock.Now()); err != nil {
		return r, err
	}
	var ids []string
	if m.All {
		ids, err = pickAll(ctx, s, m.Filter)
	} else {
		ids, r.Unmatched, err = pickNamed(ctx, s.Tables(), m.Names, m.Filter.Market)
	}
	if err != nil || len(r.Unmatched) > 0 && !m.DryRun {
		return r, err
	}
	done := 0
	for page := range slices.Chunk(ids, operator.AtATime) {
		if tables.ReportProgress(ctx, done, len(ids)); !m.DryRun {
			awaitRoom(ctx, s)
		}
		if err := m.perform(tables.WithProgress(ctx, func(int, int) {}), s, page, &r); err != nil {
			return r, err
		}
		done += len(page)
	}
	return r, nil
}

// awaitRoom lets the relay take the last page first. It gives up soon, so that a backend which is slow or down does not stop the rest.
func awaitRoom(ctx context.Context, s *store.Store) {
	for began := time.Now(); time.Since(began) < 250*time.Millisecond; {
		backlog, err := s.Tables().UrgentBacklog(ctx, products.Offers{}, operator.AtATime)
		if err != nil || backlog < operator.AtATime && !s.InRush() || !clock.Sleep(ctx, operator.FloodPoll) {
			return
		}
	}
}

func (m Request) perform(ctx context.Context, s *store.Store, ids []string, r *Report) error {
	found, err := s.Tables().Find(ctx, tables.WithIDs(ids))
	if err != nil {
		return err
	}
	names, err := companies.NamesOf(ctx, s.Tables(), found...)
	if err != nil {
		return err
	}
	items := map[string]*Item{}
	for i, each := range found {
		offer := m.Catalogue[each.Plan.OfferID]
		items[each.ID] = &Item{
			ID: each.GPMID(), BusinessID: each.BusinessID, CompanyName: names[i], OfferID: each.Plan.OfferID, OfferName: offer.Name, Product: offer.Product,
			Status: each.Status, Result: Refused, Reason: "its record cannot be read",
		}
	}
	judge := func(l *models.Ledger) {
		_, err := m.Apply(l, nil, m.Input)
		switch item := items[l.ID]; {
		case item == nil:
		case err != nil:
			item.Reason = err.Error()
		case len(l.Events) > 0:
			item.Result, item.Reason = Accepted, ""
		default:
			item.Result, item.Reason = Unchanged, ""
		}
	}
	if m.DryRun {
		for _, each := range found {
			if each.Attention.Unreadable == "" {
				judge(models.NewLedger(each, clock.Now()))
			}
		}
	} else if _, err := s.Tables().UpdateMany(ctx, ids, judge); err != nil {
		return errors.Join(err, ctx.Err())
	}
	for _, id := range ids {
		if item := items[id]; item != nil {
			r.add(*item, m.DryRun)
		}
	}
	return nil
}

func (r *Report) add(item Item, listed bool) {
	*map[string]*int{Accepted: &r.Accepted, Unchanged: &r.Unchanged, Refused: &r.Refused}[item.Result]++
	if listed || item.Result == Refused {
		r.Items = append(r.Items, item)
	}
}
