package moving

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// A Correction is how a row differs from the subscription that is here.
type Correction struct {
	Line        int      `json:"line"`
	ID          string   `json:"id"`
	Differences []string `json:"differences"`
	// Reason says why it must be left as it is.
	Reason string `json:"reason,omitempty"`
}

func (o *Outcome) add(c Correction) {
	switch {
	case c.Reason != "":
		o.Left = append(o.Left, c)
	case len(c.Differences) > 0:
		o.Corrected = append(o.Corrected, c)
	}
}

// compareWithStore counts a batch as new or already here, and notes where the file and the store disagree.
func (c *checked) compareWithStore(ctx context.Context, db *store.Store, batch []*record) error {
	ids := make([]string, len(batch))
	for i, r := range batch {
		ids[i] = r.ID
	}
	present, err := db.Tables().ByID(ctx, ids)
	var trails map[string][]models.Event
	if err == nil && len(present) > 0 {
		err = db.Tables().Read(ctx, func(tx *gorm.DB) (err error) {
			trails, err = histories.EventKinds(tx, slices.Collect(maps.Keys(present)))
			return err
		})
	}
	if err != nil {
		return fmt.Errorf("database: %w", err)
	}
	for _, r := range batch {
		here := present[r.ID]
		if here == nil {
			c.outcome.Imported++
			continue
		}
		c.outcome.Present++
		if other := otherCompany(here, r.Subscription); other != "" && !c.Update {
			c.problems.add(r.line, other, "subscription %s is here already, for another company: if the file is right, add --update", excerpt(r.GPMID()))
			continue
		}
		correction := r.correct(models.NewLedger(here, c.now), trails[r.ID]) // Nobody saves this ledger.
		if len(correction.Differences) == 0 {
			continue
		}
		if c.outcome.Differing++; c.Update {
			c.outcome.add(correction)
		} else if c.outcome.Differing <= maxNotes/2 {
			c.note(fmt.Sprintf("Line %d: %s stays as it is here, without --update. It differs in %s.", r.line, r.GPMID(), strings.Join(correction.Differences, "; ")))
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

func (r *record) correct(l *models.Ledger, trail []models.Event) Correction {
	c := Correction{Line: r.line, ID: r.GPMID()}
	var err error
	if c.Differences, err = l.Correct(r.over(l.Subscription), trail); err != nil {
		c.Reason = err.Error()
	}
	return c
}

// over is the row's subscription, with what is here for all that the file has no column for.
func (r *record) over(here *models.Subscription) *models.Subscription {
	right := *r.Subscription
	keep := func(c column, list *[]string, stored []string) {
		if _, given := r.cells[c]; !given {
			*list = stored
		}
	}
	keep(capabilities, &right.Plan.Capabilities, here.Plan.Capabilities)
	keep(outlets, &right.Plan.Outlets, here.Plan.Outlets)
	keep(gateways, &right.Plan.Gateways, here.Plan.Gateways)
	if r.cells[location].text == "" && right.Market == here.Market {
		right.Location = here.Location
	}
	if r.cells[startedAt].text == "" && (right.CeasedAt == nil || here.StartedAt.Before(*right.CeasedAt)) {
		right.StartedAt = here.StartedAt
	}
	if right.Status == models.Ceased {
		right.CeasedAt = cmp.Or(right.CeasedAt, here.CeasedAt)
	}
	right.Attributes = map[string]string{}
	maps.Copy(right.Attributes, here.Attributes)
	maps.DeleteFunc(right.Attributes, func(name, _ string) bool { return slices.Contains(r.emptyAttributes, name) })
	maps.Copy(right.Attributes, r.Attributes)
	return &right
}
