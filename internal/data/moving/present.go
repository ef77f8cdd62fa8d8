package moving

import (
	"context"
	"fmt"
	"maps"
	"strings"

	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// compare counts a batch as new or already here, and notes where the file and the store disagree.
func (r *reading) compare(ctx context.Context, db *store.Store, b batch, outcome *Outcome) error {
	ids := make([]string, len(b.subscriptions))
	for i, s := range b.subscriptions {
		ids[i] = s.ID
	}
	present, err := db.Tables().ByID(ctx, ids)
	if err != nil {
		return fmt.Errorf("database: %w", err)
	}
	for i, s := range b.subscriptions {
		here := present[s.ID]
		if here == nil {
			outcome.Imported++
			continue
		}
		outcome.Present++
		if c := otherCompany(here, s); c != "" {
			r.problems.add(b.lines[i], c, "subscription %s is here already, for another company", s.GPMID())
		} else if what := difference(here, s); what != "" {
			if outcome.Differing++; outcome.Differing <= maxNotes/2 {
				r.note(fmt.Sprintf("Line %d: %s is here already with %s, and stays as it is.", b.lines[i], s.GPMID(), what))
			}
		}
	}
	return nil
}

func otherCompany(here, given *models.Subscription) column {
	switch {
	case here.ErasedAt != nil || given.ErasedAt != nil:
		return ""
	case here.Market != given.Market:
		return market
	case !strings.EqualFold(here.BusinessID, given.BusinessID):
		return businessID
	case !strings.EqualFold(here.CompanyKey, given.CompanyKey):
		return companyKey
	}
	return ""
}

func difference(here, given *models.Subscription) string {
	switch {
	case here.ErasedAt != nil && given.ErasedAt == nil:
		return "its customer erased"
	case here.Status != given.Status:
		return "the status " + string(here.Status)
	case !here.Plan.Equal(given.Plan):
		return "another plan"
	case !maps.Equal(here.Attributes, given.Attributes):
		return "other attributes"
	case here.Location != given.Location:
		return "the location " + here.Location
	}
	return ""
}
