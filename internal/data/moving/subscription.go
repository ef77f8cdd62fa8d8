package moving

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
	"github.com/gpmbridge/gpmbridge/models"
)

// A record is a good row. Its version, StartedAt and CeasedAt are zero where the row gives none.
type record struct {
	*models.Subscription
	line            int
	companyName     string
	cells           map[column]cellValue
	emptyAttributes []string
}

// record returns nil if anything is wrong with the row.
func (w *row) record() *record {
	w.fillDefaults()
	s := &models.Subscription{
		Market: w.market(), Status: w.status(status), Version: w.version(), Attributes: w.allAttributes(),
		CeasedAt: w.time(ceasedAt), ErasedAt: w.time(erasedAt), KnownToGPM: true, Schedule: w.schedule(),
	}
	s.Settled, s.Location = s.Status, w.location(s.Market)
	if s.ID, s.SpeltID = w.id(); s.SpeltID == s.ID {
		s.SpeltID = ""
	}
	s.Plan = models.NewPlan(w.offer(s.Status), models.Items{Capabilities: w.list(capabilities), Outlets: w.list(outlets), Gateways: w.list(gateways)})
	if s.Status != models.Ceased {
		w.checkCapabilities(s.Plan)
	}
	if s.ErasedAt == nil {
		s.BusinessID, s.CompanyKey = w.businessID(s.Market), w.identifier(companyKey)
	} else if w.has(businessID) || w.has(companyKey) || len(s.Attributes)+len(s.Plan.MIDs()) > 0 {
		w.fail(erasedAt, "is set, but the row still describes the customer")
	}
	if w.has(reportStatus) || w.has(reportAt) {
		s.Report.Told, s.Report.ToldAt = w.status(reportStatus), cmp.Or(w.time(reportAt), &w.now)
	}
	w.date(s)
	name := w.cells[companyName]
	if damage := sheet.Damage(name.text); damage != "" && !name.asText {
		w.fail(companyName, "%s %s", quoted(name.text), damage)
	}
	if len(w.failed) > 0 {
		return nil
	}
	return &record{s, w.line, models.Excerpt(name.text), w.cells, w.emptyAttributes}
}

var vatNumber = regexp.MustCompile(`^(?i:CZ|SK)\d{8,10}$`)

func (w *row) businessID(marketCode string) string {
	// A Czech or Slovak one is often written in groups, as in 123 45 678.
	if cell := w.cells[businessID]; hasCompanyNumbers(marketCode) {
		if joined := strings.Join(strings.Fields(withoutInvisible(cell.text)), ""); sheet.IsDigits(joined) && len(joined) <= companyNumberLength {
			w.cells[businessID] = cellValue{joined, cell.asText}
		}
	}
	text := w.identifier(businessID)
	if w.digits.seeBusinessID(w.line, marketCode, w.cells[businessID]); vatNumber.MatchString(text) {
		w.note("Some business ids look like VAT numbers, as they begin with CZ or SK. Check that GPM knows the companies by these.")
	}
	return text
}

// offer takes an offer's name in the settings for its id.
func (w *row) offer(settled models.Status) string {
	text := withoutInvisible(w.cells[offerID].text)
	if _, isID := w.Catalogue[models.NormalID(text)]; isID || len(w.Catalogue) == 0 || text == "" {
		return w.identifier(offerID)
	}
	switch named := w.offersByName[tables.Plain(text)]; {
	case len(named) == 1:
		return named[0]
	case len(named) > 1:
		w.fail(offerID, "%s is the name of more than one offer: give the id", quoted(text))
	case settled != models.Ceased:
		w.fail(offerID, "%s is neither an id nor a name under offers in the settings"+ifRetired, quoted(text))
	default: // A ceased subscription may be to an offer that is long gone.
		w.note(fmt.Sprintf("The offer %s of a ceased subscription is not in the settings, and is stored as an id.", quoted(text)))
		return w.identifier(offerID)
	}
	w.suggestValue(offerID, text)
	return text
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
	if first, seen := w.lineOf(normal, w.line); seen && normal != "" {
		w.fail(id, "%s is on line %d too", quoted(spelt), first)
	}
	return normal, spelt
}

func (w *row) market() string {
	code := strings.ToUpper(w.value(market))
	if len(code) != 2 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		w.fail(market, "%s is not a country code of two letters", quoted(w.cells[market].text))
		w.suggestValue(market, w.cells[market].text)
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
		w.suggestValue(c, w.cells[c].text)
	} else if parsed.InProgress() {
		w.fail(c, "%s is work in progress: let it finish, and %s", parsed, settled)
	}
	return parsed
}

const ifRetired = "; if it is only no longer sold, import with a copy of the settings that lists it"

func (w *row) checkCapabilities(plan models.Plan) {
	offer, sold := w.Catalogue[plan.OfferID]
	if !sold {
		return
	}
	for _, capability := range plan.Capabilities {
		if !slices.Contains(offer.Capabilities, capability) {
			w.fail(capabilities, "%s is not one of the offer's capabilities in the settings"+ifRetired, quoted(capability))
		}
	}
}

func (w *row) date(s *models.Subscription) {
	s.StartedAt = *cmp.Or(w.time(startedAt), s.CeasedAt, &time.Time{})
	switch {
	case slices.Contains(w.failed, status):
	case s.Status != models.Ceased && s.CeasedAt != nil:
		w.fail(ceasedAt, "is set, but the status is %s", s.Status)
	case s.Status != models.Ceased && s.ErasedAt != nil:
		w.fail(erasedAt, "is set, but the status is %s", s.Status)
	case s.CeasedAt != nil && s.StartedAt.Sub(*s.CeasedAt) > 24*time.Hour: // One of the two may be a date without its time.
		w.fail(ceasedAt, "is before started_at")
	case s.Status == models.Ceased && !w.has(ceasedAt) && w.has(startedAt):
		w.note("Some ceased subscriptions have no ceased_at. The statement counts them as active until their import.")
	}
}
