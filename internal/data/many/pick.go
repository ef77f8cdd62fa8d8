package many

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// companyNumberLength is that of a Czech or Slovak business id, whose zeros in front a spreadsheet drops.
const companyNumberLength = 8

// An Unmatched is a name in a list that does not pick just one subscription.
type Unmatched struct {
	Name    string `json:"name"`
	Problem string `json:"problem"`
}

// pickAll leaves out those that have ended, unless the filter asks for a status.
func pickAll(ctx context.Context, s *store.Store, filter store.Filter) (ids []string, err error) {
	for cursor := ""; ; {
		tables.ReportProgress(ctx, 0, len(ids)+1)
		page, err := s.List(ctx, filter, cursor, 500)
		for _, each := range page.Items {
			if filter.Status != "" || isRunning(each) {
				ids = append(ids, each.ID)
			}
		}
		if cursor = page.Next; err != nil || cursor == "" {
			return ids, err
		}
	}
}

func isRunning(s *models.Subscription) bool {
	return s.Status != models.Ceasing && s.Status != models.Ceased
}

func pickNamed(ctx context.Context, db tables.DB, names []string, market string) (ids []string, unmatched []Unmatched, err error) {
	unmatched, picked := []Unmatched{}, map[string]bool{}
	for some := range slices.Chunk(names, tables.Page) {
		var texts []string
		for _, name := range some {
			texts = append(texts, asTyped(name), asCompanyNumber(name))
		}
		found, err := db.Named(ctx, texts)
		if err != nil {
			return nil, nil, err
		}
		found = slices.DeleteFunc(found, func(s *models.Subscription) bool { return market != "" && !strings.EqualFold(s.Market, market) })
		for _, name := range some {
			switch matches := match(name, found); {
			case len(matches) == 0:
				unmatched = append(unmatched, Unmatched{models.Excerpt(name), "matches no subscription"})
			case len(matches) > 1:
				unmatched = append(unmatched, Unmatched{models.Excerpt(name),
					fmt.Sprintf("has %d running subscriptions: narrow the list to an offer, a product or a market, or give a subscription's id", len(matches))})
			case !picked[matches[0].ID]:
				picked[matches[0].ID], ids = true, append(ids, matches[0].ID)
			}
		}
	}
	return ids, unmatched, nil
}

func asTyped(name string) string { return tables.Lower(sheet.Trim(models.Excerpt(name))) }

// asCompanyNumber undoes what people and spreadsheets do to one: groups of digits, and lost zeros.
func asCompanyNumber(name string) string {
	digits := strings.Join(strings.Fields(name), "")
	if !sheet.IsDigits(digits) || len(digits) > companyNumberLength {
		return asTyped(name)
	}
	return strings.Repeat("0", companyNumberLength-len(digits)) + digits
}

// match gives a company's running subscriptions or, if it has none, one that has ended: a list may be run again after a cease.
func match(name string, among []*models.Subscription) (matches []*models.Subscription) {
	typed, number := asTyped(name), asCompanyNumber(name)
	for _, meets := range []func(*models.Subscription) bool{
		func(s *models.Subscription) bool { return s.ID == typed },
		func(s *models.Subscription) bool { return typed != "" && tables.Lower(s.BusinessID) == typed },
		func(s *models.Subscription) bool {
			return number != "" && s.BusinessID == number && (s.Market == "CZ" || s.Market == "SK")
		},
	} {
		all := slices.DeleteFunc(slices.Clone(among), func(s *models.Subscription) bool { return !meets(s) })
		if running := slices.DeleteFunc(slices.Clone(all), func(s *models.Subscription) bool { return !isRunning(s) }); len(running) > 0 {
			return running
		} else if len(all) > 0 {
			return all[:1]
		}
	}
	return nil
}
