package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
)

const statementPageSize = 100

type statementPage struct {
	Month calendar.Month
	// Zone is set if the request named one.
	Zone      string
	Running   bool
	Choice    offerChoice
	Downloads []downloadLink
	// Offers adds the whole month up by offer. Where that takes more than this page's lines, it is done on request.
	Offers, Lines []statementLine
	Estimated     bool
	// Paged means that there are earlier lines. Next is the cursor of later ones.
	Paged bool
	Next  string
}

type statementLine struct {
	trail.Line
	Offer         string
	Subscriptions int
}

// statementScope takes this month unless another is asked for.
func statementScope(v *visit) (trail.Scope, error) {
	query := v.URL.Query()
	query.Set("month", cmp.Or(query.Get("month"), calendar.MonthOf(time.Now().In(cmp.Or(v.Zone, time.UTC))).String()))
	return trail.StatementScope(v.Context(), query, v.Zone, v.products())
}

func (c *console) statement(v *visit) error {
	scope, err := statementScope(v)
	if err != nil {
		return err
	}
	month, cursor := scope.First, v.FormValue("cursor")
	lines, next, err := trail.StatementPage(v.Context(), c.Store.Tables(), scope, cursor, statementPageSize)
	if err != nil {
		return err
	}
	page := statementPage{
		Month: month, Zone: v.FormValue("time_zone"), Running: month.End.After(scope.Now), Paged: cursor != "", Next: next, Choice: v.offerChoice(),
		Downloads: downloadLinks("/statement", v.withOffers(url.Values{"month": {month.String()}, "time_zone": {month.Zone().String()}})),
	}
	for _, line := range lines {
		page.Lines = append(page.Lines, statementLine{Line: line, Offer: v.offerName(line.OfferID)})
		page.Estimated = page.Estimated || line.Estimated
	}
	switch {
	case cursor == "" && next == "":
		page.addUp(v, lines)
		name := func(l statementLine) string { return cmp.Or(tables.Plain(l.CompanyName), l.BusinessID) }
		slices.SortStableFunc(page.Lines, func(a, b statementLine) int { return cmp.Compare(name(a), name(b)) })
	case v.FormValue("totals") != "":
		err := trail.Statement(v.Context(), c.Store.Tables(), scope, func(lines []trail.Line) error {
			v.allowMoreTime()
			page.addUp(v, lines)
			return nil
		})
		if err != nil {
			return err
		}
	}
	slices.SortFunc(page.Offers, func(a, b statementLine) int { return cmp.Compare(a.Offer, b.Offer) })
	c.Audit.NoteLook(v.entry(audit.Statement, "", "month="+month.String()))
	return c.render(v, http.StatusOK, "statement", "Statement for "+month.Start.Format("January 2006"), page)
}

func (p *statementPage) addUp(v *visit, lines []trail.Line) {
	for _, line := range lines {
		i := slices.IndexFunc(p.Offers, func(total statementLine) bool { return total.OfferID == line.OfferID })
		if i < 0 {
			i, p.Offers = len(p.Offers), append(p.Offers, statementLine{Line: trail.Line{OfferID: line.OfferID}, Offer: v.offerName(line.OfferID)})
		}
		total := &p.Offers[i]
		total.Subscriptions++
		total.DaysActive += line.DaysActive
		total.DaysSuspended += line.DaysSuspended
		total.DaysPaused += line.DaysPaused
		total.OutletDays += line.OutletDays
		total.GatewayDays += line.GatewayDays
		total.ShareOfMonth += line.ShareOfMonth
		p.Estimated = p.Estimated || line.Estimated
	}
}

// Address is that of the statement some months later, with more parameters as names and values.
func (p statementPage) Address(months int, more ...string) string {
	query := url.Values{"month": {p.Month.Add(months).String()}}
	for pair := range slices.Chunk(append(more, "time_zone", p.Zone, "product", p.Choice.Product, "offer_id", p.Choice.OfferID), 2) {
		if pair[1] != "" {
			query.Set(pair[0], pair[1])
		}
	}
	return "?" + query.Encode()
}

func (c *console) downloadStatement(v *visit) error {
	scope, err := statementScope(v)
	if err != nil {
		return err
	}
	return c.download(v, "statement-"+scope.First.String(), scope.First.Zone(), func(d *download) error {
		out, err := trail.NewStatementSheet(d, d.Format, v.Catalogue)
		if err != nil {
			return err
		}
		defer out.Close()
		err = trail.Statement(v.Context(), c.Store.Tables(), scope, func(lines []trail.Line) error {
			v.allowMoreTime()
			return out.Add(lines)
		})
		if err != nil {
			return err
		}
		return out.Finish()
	})
}
