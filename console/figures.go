package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"

	"github.com/gpmbridge/gpmbridge/internal/history/trail"
)

type figuresPage struct {
	trail.Scope
	Downloads       []downloadLink
	Changes, Active chart
	Choice          offerChoice
	// Rows are newest first.
	Rows []figureRow
}

type figureRow struct {
	trail.Figure
	MonthName, Offer, Median string
}

func (c *console) readFigures(v *visit) (trail.Scope, []trail.Figure, error) {
	scope, err := trail.FiguresScope(v.Context(), v.URL.Query(), v.Zone, v.products())
	if err != nil {
		return scope, nil, err
	}
	figures, err := trail.Figures(v.Context(), c.Store.Tables(), scope, v.allowMoreTime)
	return scope, figures, err
}

func (c *console) figures(v *visit) error {
	scope, figures, err := c.readFigures(v)
	if err != nil {
		return err
	}
	query := url.Values{"from": {scope.First.String()}, "to": {scope.Last.String()}, "time_zone": {scope.First.Zone().String()}}
	page := figuresPage{Scope: scope, Downloads: downloadLinks("/figures", v.withOffers(query)), Choice: v.offerChoice()}
	var changes, active []barGroup
	for _, month := range scope.Months() {
		var total trail.Figure
		var rows []figureRow
		name := month.Start.Format("Jan 2006")
		for _, f := range figures {
			if f.Month == month.String() {
				total.Started, total.Refused, total.Ceased = total.Started+f.Started, total.Refused+f.Refused, total.Ceased+f.Ceased
				total.ActiveAtEnd += f.ActiveAtEnd
				rows = append(rows, figureRow{f, name, v.offerName(f.OfferID), f.TimeToActivate()})
			}
		}
		slices.SortFunc(rows, func(a, b figureRow) int { return cmp.Compare(a.Offer, b.Offer) })
		page.Rows = append(rows, page.Rows...)
		changes = append(changes, barGroup{Label: name, Values: []int64{int64(total.Started), int64(total.Refused), int64(total.Ceased)}})
		active = append(active, barGroup{Label: name, Values: []int64{int64(total.ActiveAtEnd)}})
	}
	page.Changes = newChart("Starts, refusals and ceases by month", "month", changes, startsSeries, refusalsSeries, ceasesSeries)
	page.Active = newChart("Active subscriptions at the end of each month", "month", active, activeSeries)
	return c.render(v, http.StatusOK, "figures", "Figures", page)
}

func (c *console) downloadFigures(v *visit) error {
	scope, figures, err := c.readFigures(v)
	if err != nil {
		return err
	}
	return c.download(v, "figures-"+scope.First.String()+"-to-"+scope.Last.String(), scope.First.Zone(), func(d *download) error {
		return trail.WriteFigures(d, d.Format, v.Catalogue, figures)
	})
}
