package console

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
)

const statementPageSize = 100

type statementPage struct {
	Month          time.Time
	Earlier, Later string
	Running        bool
	// Offers adds the lines up by offer.
	Offers, Lines []statementLine
	Estimated     bool
	// From and To are the places of the lines shown, among Total.
	From, To, Total, Previous int
}

type statementLine struct {
	trail.Line
	Offer         string
	Subscriptions int
}

// readStatement takes this month unless another is asked for.
func (c *console) readStatement(v *visit) (time.Time, []trail.Line, error) {
	now := time.Now().UTC()
	month, err := trail.ParseMonth(cmp.Or(v.FormValue("month"), now.Format(trail.MonthLayout)))
	if err != nil {
		return month, nil, err
	}
	lines, err := trail.Statement(v.Context(), c.Store.Tables(), month, now)
	return month, lines, err
}

func (c *console) statement(v *visit) error {
	from, err := position(v, "from", 0)
	if err != nil {
		return err
	}
	month, lines, err := c.readStatement(v)
	if err != nil {
		return err
	}
	next := month.AddDate(0, 1, 0)
	page := statementPage{Month: month, Earlier: month.AddDate(0, -1, 0).Format(trail.MonthLayout), Total: len(lines)}
	if next.After(time.Now()) {
		page.Running = month.Before(time.Now())
	} else {
		page.Later = next.Format(trail.MonthLayout)
	}
	order := make(map[string]string, len(lines))
	for _, line := range lines {
		page.addUp(line, v.offerName(line.OfferID))
		order[line.SubscriptionID] = cmp.Or(tables.Plain(line.CompanyName), line.BusinessID)
	}
	slices.SortFunc(page.Offers, func(a, b statementLine) int { return cmp.Compare(a.Offer, b.Offer) })
	slices.SortStableFunc(lines, func(a, b trail.Line) int { return cmp.Compare(order[a.SubscriptionID], order[b.SubscriptionID]) })

	first := min(int(from), len(lines))
	page.From, page.To, page.Previous = first+1, min(first+statementPageSize, len(lines)), max(0, first-statementPageSize)
	for _, line := range lines[first:page.To] {
		page.Lines = append(page.Lines, statementLine{Line: line, Offer: v.offerName(line.OfferID)})
	}
	return c.render(v, http.StatusOK, "statement", "Statement for "+month.Format("January 2006"), page)
}

func (p *statementPage) addUp(line trail.Line, offer string) {
	i := slices.IndexFunc(p.Offers, func(total statementLine) bool { return total.OfferID == line.OfferID })
	if i < 0 {
		i, p.Offers = len(p.Offers), append(p.Offers, statementLine{Line: trail.Line{OfferID: line.OfferID}, Offer: offer})
	}
	total := &p.Offers[i]
	total.Subscriptions++
	total.DaysActive += line.DaysActive
	total.DaysSuspended += line.DaysSuspended
	total.DaysPaused += line.DaysPaused
	total.OutletDays += line.OutletDays
	total.GatewayDays += line.GatewayDays
	p.Estimated = p.Estimated || line.Estimated
}

func (c *console) downloadStatement(v *visit) error {
	month, lines, err := c.readStatement(v)
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", `attachment; filename="statement-`+month.Format(trail.MonthLayout)+`.csv"`)
	_ = trail.WriteCSV(v.w, lines, v.Catalogue) // The browser may have left.
	return nil
}
