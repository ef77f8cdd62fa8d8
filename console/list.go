package console

import (
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/companynames"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const pageSize = 25

type listPage struct {
	Items      []summary
	Filter     store.Filter
	TurnedAway turnedAwayList
	Only       string
	Choice     offerChoice
	Filtered   bool
	// NamesMissing is set if a search found nothing, and may have for want of a name.
	NamesMissing bool
	Statuses     []models.Status
	Locations    []gpm.Location
	// Links, empty where they do not apply.
	First, Next string
	Downloads   []downloadLink
	// Retry is offered where the page shows failing work, and Retried says what came of it.
	Retry   *button
	Retried string
	// FormToken is set for those who may act on many.
	FormToken string
}

func (c *console) list(v *visit) error {
	filter, query, err := readFilter(v)
	if err != nil {
		return err
	}
	found, err := c.Store.List(v.Context(), filter, v.FormValue("cursor"), pageSize)
	if err != nil {
		return err
	}
	page := listPage{
		Items: c.summarize(v, found.Items...), Filter: filter, Only: query.Get("only"), Filtered: len(query) > 0,
		Statuses: models.Statuses(), Choice: v.offerChoice(), Downloads: downloadLinks("/subscriptions", query),
	}
	if v.role.May(actOnMany) {
		page.FormToken = v.formToken()
	}
	if page.Retried = retriedNote(v); slices.ContainsFunc(found.Items, (*models.Subscription).Failing) {
		page.Retry = v.retryButton("Retry failing work", query.Encode())
	}
	if filter.Search != "" && v.FormValue("cursor") == "" {
		page.NamesMissing = len(found.Items) == 0 && !companynames.Complete(v.Context(), c.Store.Tables())
		if page.TurnedAway, err = c.findTurnedAway(v, filter.Search, "", turnedAwayInSearch); err != nil {
			return err
		}
	}
	for _, location := range gpm.Locations() {
		if v.GPM[location] != nil || string(location) == filter.Location {
			page.Locations = append(page.Locations, location)
		}
	}
	if v.FormValue("cursor") != "" {
		page.First = "/subscriptions?" + query.Encode()
	}
	if found.Next != "" {
		query.Set("cursor", found.Next)
		page.Next = "/subscriptions?" + query.Encode()
	}
	return c.render(v, http.StatusOK, "list", "Subscriptions", page)
}

// readFilter also returns the query that asks for the same again. It narrows the visit to the chosen offers.
func readFilter(v *visit) (filter store.Filter, query url.Values, err error) {
	query = url.Values{}
	for _, name := range []string{"q", "status", "location", "only", "notice", "product", "offer_id"} {
		query.Set(name, strings.TrimSpace(v.FormValue(name)))
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })

	if err := v.narrow(); err != nil {
		return filter, nil, err
	}
	filter = store.Filter{Search: query.Get("q"), Notice: query.Get("notice"), Location: strings.ToLower(query.Get("location"))}
	if query.Has("status") {
		if filter.Status, err = models.ParseStatus(query.Get("status")); err != nil {
			return filter, nil, models.FieldErrors{"status": err.Error()}
		}
	}
	switch query.Get("only") {
	case "":
	case "attention":
		filter.Attention = true
	case "waiting":
		filter.Awaiting = waitingForAPerson()
	case "refused":
		filter.Refused = true
	case "pending":
		filter.Awaiting = []models.State{models.Pending}
	default:
		err = models.FieldErrors{"only": "must be attention, waiting, pending or refused"}
	}
	return filter, query, err
}
