package console

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/models"
)

const planPageSize = 200

// A coverage lists a plan's items, beginning with what the pending change adds and removes.
type coverage struct {
	Items          []item
	Added, Removed int
	// NewOffer is set if the pending change is to another offer.
	NewOffer string
	// From and To are the places of the items shown, among Total.
	From, To, Total int
}

type item struct{ Kind, ID, Name, Change string }

func (c *console) coverageOf(v *visit, s *models.Subscription) coverage {
	names := c.names.locations.ask(v, s).answer()
	var covered coverage
	add := func(change string, items models.Items) int {
		had := len(covered.Items)
		for _, id := range items.Capabilities {
			covered.Items = append(covered.Items, item{"Capability", id, "", change})
		}
		for _, mid := range items.Gateways {
			covered.Items = append(covered.Items, item{"Gateway", mid, names[mid], change})
		}
		for _, mid := range items.Outlets {
			covered.Items = append(covered.Items, item{"Outlet", mid, names[mid], change})
		}
		return len(covered.Items) - had
	}
	target := s.Target()
	removed := s.Plan.Without(target)
	covered.Added = add("added", target.Without(s.Plan))
	covered.Removed = add("removed", removed)
	add("", s.Plan.Without(models.Plan{Items: removed}))
	if target.OfferID != s.Plan.OfferID {
		covered.NewOffer = v.offerName(target.OfferID)
	}
	return covered
}

func (c *coverage) cut(from, length int) {
	c.Total = len(c.Items)
	from = min(from, c.Total)
	c.From, c.To = from+1, min(from+length, c.Total)
	c.Items = c.Items[from:c.To]
}

type planPage struct {
	summary
	Coverage coverage
	Search   string
	Previous int
}

func (c *console) plan(v *visit) error {
	from, err := position(v, "from", 0)
	if err != nil {
		return err
	}
	s, err := c.Store.Subscription(v.Context(), v.PathValue("id"))
	if err != nil {
		return err
	}
	page := planPage{summary: c.summarize(v, s)[0], Search: strings.TrimSpace(v.FormValue("q")), Previous: max(0, int(from)-planPageSize)}
	page.Coverage = c.coverageOf(v, s)
	wanted := strings.ToLower(page.Search)
	page.Coverage.Items = slices.DeleteFunc(page.Coverage.Items, func(i item) bool {
		return !strings.Contains(strings.ToLower(i.ID+" "+i.Name), wanted)
	})
	page.Coverage.cut(int(from), planPageSize)
	c.Audit.NoteLook(v.entry(audit.View, s.ID, ""))
	return c.render(v, http.StatusOK, "plan", "Plan of "+page.Company(), page)
}
