package console

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/history/companies"
	"github.com/gpmbridge/gpmbridge/models"
)

// A summary is a subscription with the names by which a person knows it.
type summary struct {
	*models.Subscription
	Offer, Product string
	// name is the stored one. Until there is one, GPM is asked.
	name    string
	company *lookup[string]
}

func (c *console) summarize(v *visit, subscriptions ...*models.Subscription) []summary {
	summaries := make([]summary, len(subscriptions))
	stored, _ := companies.NamesOf(v.Context(), c.Store.Tables(), subscriptions...) // A page works without names.
	for i, s := range subscriptions {
		summaries[i] = summary{Subscription: v.role.Subscription(s), Offer: v.offerName(s.Plan.OfferID), Product: v.Catalogue[s.Plan.OfferID].Product}
		if i < len(stored) && stored[i] != "" {
			summaries[i].name = stored[i]
		} else {
			summaries[i].company = c.names.companies.ask(v, s)
		}
	}
	return summaries
}

func (v *visit) offerName(id string) string {
	return cmp.Or(v.Catalogue[id].Name, fmt.Sprintf("Offer %.8s", id))
}

// Company is its name if GPM gives one.
func (s summary) Company() string {
	if s.ErasedAt != nil {
		return "An erased customer"
	}
	if s.company == nil {
		return s.name
	}
	return cmp.Or(s.company.answer(), "Company "+s.BusinessID)
}

// Cause says what is wrong or unfinished, if anything is.
func (s summary) Cause() string { return cause(s.Subscription) }

func cause(s *models.Subscription) string { return cmp.Or(s.Attention.Reason, s.Holdup()) }

// Covers counts the plan's merchant locations.
func (s summary) Covers() string {
	var parts []string
	if n := len(s.Plan.Outlets); n > 0 {
		parts = append(parts, count(n, "outlet", "outlets"))
	}
	if n := len(s.Plan.Gateways); n > 0 {
		parts = append(parts, count(n, "gateway", "gateways"))
	}
	return strings.Join(parts, ", ")
}

// Headline answers the merchant's first question.
func (s summary) Headline() string {
	switch {
	case s.Entitled() && s.Status == models.Modifying:
		return "The merchant has the service, but not yet the change"
	case s.Entitled():
		return "The merchant has the service"
	case s.Status == models.Activating:
		return "The merchant does not have the service yet"
	case s.Status == models.Ceasing:
		return "The service is being taken down"
	case s.Status == models.Ceased:
		return "The subscription has ended"
	}
	return "The service is " + strings.ToLower(string(s.Settled))
}

// Tone is how worried the page should look.
func (s summary) Tone() string {
	switch {
	case s.Attention.Since != nil:
		return "bad"
	case s.Failing(), s.Report.Failure != "":
		return "warn"
	case s.WaitingSince != nil:
		return "busy"
	case s.Entitled():
		return "good"
	}
	return "quiet"
}

// Advice says what to do about the cause.
func (s summary) Advice() string {
	if waits := s.Waits(); len(waits) > 0 {
		return waits[0].Advice
	}
	return ""
}
