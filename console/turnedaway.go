package console

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
)

// turnedAwayInSearch is how many of them a search of subscriptions shows.
const turnedAwayInSearch = 3

type turnedAwayList struct {
	Search string
	Orders []turnedaway.Order
	// Links, empty where they do not apply.
	First, Next string
}

func (c *console) findTurnedAway(v *visit, search, cursor string, limit int) (list turnedAwayList, err error) {
	list.Search = strings.TrimSpace(search)
	var next string
	list.Orders, next, err = turnedaway.List(v.Context(), c.Store.Tables(), list.Search, cursor, limit)
	query := url.Values{"q": {list.Search}}
	if cursor != "" {
		list.First = "/turned-away?" + query.Encode()
	}
	if query.Set("cursor", next); next != "" {
		list.Next = "/turned-away?" + query.Encode()
	}
	return list, err
}

func (c *console) turnedAway(v *visit) error {
	list, err := c.findTurnedAway(v, v.FormValue("q"), v.FormValue("cursor"), pageSize)
	if err != nil {
		return err
	}
	return c.render(v, http.StatusOK, "turned-away", "Turned away", list)
}
