package moving

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
)

// subscription returns nil if anything is wrong with the row. The version is 0 if the row gives none.
func (w *row) subscription() *models.Subscription {
	s := &models.Subscription{
		Market: w.market(), Status: w.status(status), Version: w.version(), Attributes: w.allAttributes(),
		CeasedAt: w.time(ceasedAt), ErasedAt: w.time(erasedAt), KnownToGPM: true,
	}
	s.Settled, s.Location = s.Status, w.location(s.Market)
	if s.ID, s.SpeltID = w.id(); s.SpeltID == s.ID {
		s.SpeltID = ""
	}
	s.Plan = models.NewPlan(w.value(offerID), models.Items{Capabilities: w.list(capabilities), Outlets: w.list(outlets), Gateways: w.list(gateways)})
	if s.Status != models.Ceased {
		w.checkOffer(s.Plan)
	}
	if s.ErasedAt == nil {
		s.BusinessID, s.CompanyKey = w.value(businessID), w.value(companyKey)
	} else if w.has(businessID) || w.has(companyKey) || len(s.Attributes)+len(s.Plan.MIDs()) > 0 {
		w.fail(erasedAt, "is set, but the row still describes the customer")
	}
	if w.has(reportStatus) || w.has(reportAt) {
		s.Report.Told, s.Report.ToldAt = w.status(reportStatus), cmp.Or(w.time(reportAt), &w.now)
	}
	w.date(s)
	if len(w.failed) > 0 {
		return nil
	}
	return s
}

// IsID tells whether text can be a subscription's id, which goes into addresses and Temporal's queries.
func IsID(text string) bool {
	unfit := func(r rune) bool {
		return unicode.IsSpace(r) || !unicode.IsGraphic(r) || strings.ContainsRune(`/\'"?#%`, r)
	}
	return !strings.ContainsFunc(text, unfit) && strings.Trim(text, ".") != ""
}

func (w *row) id() (normal, spelt string) {
	spelt = strings.TrimSpace(w.value(id))
	normal = models.NormalID(spelt)
	if !IsID(spelt) {
		w.fail(id, `%s cannot be part of an address: an id has no space, quote, slash, ?, # or %%`, quoted(spelt))
	}
	if first, seen := w.lineOf(normal, w.line); seen {
		w.fail(id, "%s is on line %d too", quoted(spelt), first)
	}
	return normal, spelt
}

func (w *row) market() string {
	code := strings.ToUpper(w.value(market))
	if len(code) != 2 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		w.fail(market, "%s is not a country code of two letters", quoted(w.cells[market].text))
	}
	return code
}

func (w *row) location(marketCode string) string {
	place, err := gpm.ParseLocation(cmp.Or(w.cells[location].text, marketCode))
	set := len(w.Locations) == 0 || slices.Contains(w.Locations, place)
	switch {
	case err != nil && w.has(location):
		w.fail(location, "%s is not cz, sk, at, ro or global", quoted(w.cells[location].text))
	case slices.Contains(w.failed, market):
	case err != nil:
		w.fail(location, "is needed, as the market %s has no location of its own: give cz, sk, at, ro or global", marketCode)
	case !set && !w.has(location) && slices.Contains(w.Locations, gpm.Global):
		w.fail(location, "is needed, as gpm.locations has global but not %s: give the one that orders come through", place)
	case !set:
		w.note(fmt.Sprintf("gpm.locations lacks %s. Until it is added, that location's orders are refused and its reports wait.", place))
	}
	return string(place)
}

func (w *row) status(c column) models.Status {
	parsed, err := models.ParseStatus(w.value(c))
	const settled = "use ACTIVE, SUSPENDED, PAUSED or CEASED"
	if err != nil {
		w.fail(c, "%s is not a status: %s", quoted(w.cells[c].text), settled)
	} else if parsed.InProgress() {
		w.fail(c, "%s is work in progress: let it finish, and %s", parsed, settled)
	}
	return parsed
}

func (w *row) checkOffer(plan models.Plan) {
	const ifRetired = "; if it is only no longer sold, import with a copy of the settings that lists it"
	offer, sold := w.Catalogue[plan.OfferID]
	if len(w.Catalogue) == 0 {
		return
	} else if !sold {
		w.fail(offerID, "%s is not under offers in the settings"+ifRetired, quoted(plan.OfferID))
		return
	}
	for _, capability := range plan.Capabilities {
		if !slices.Contains(offer.Capabilities, capability) {
			w.fail(capabilities, "%s is not one of the offer's capabilities in the settings"+ifRetired, quoted(capability))
		}
	}
}

// date takes the moment of the import for what the row does not say.
func (w *row) date(s *models.Subscription) {
	s.StartedAt = *cmp.Or(w.time(startedAt), s.CeasedAt, &w.now)
	switch {
	case slices.Contains(w.failed, status):
	case s.Status != models.Ceased && s.CeasedAt != nil:
		w.fail(ceasedAt, "is set, but the status is %s", s.Status)
	case s.Status != models.Ceased && s.ErasedAt != nil:
		w.fail(erasedAt, "is set, but the status is %s", s.Status)
	case s.Status == models.Ceased:
		s.CeasedAt = cmp.Or(s.CeasedAt, &w.now)
	}
}
