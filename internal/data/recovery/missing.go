package recovery

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
)

func (r *recovery) noteMissing(ctx context.Context, listed map[string]gpm.Subscription, company Missing) error {
	ids := slices.DeleteFunc(slices.Collect(maps.Keys(listed)), func(id string) bool { return id != models.Excerpt(id) })
	here, err := r.Store.Tables().ByID(ctx, ids)
	if err != nil {
		return err
	}
	r.locked(func() {
		for id, entry := range listed {
			switch {
			case here[id] != nil:
			case r.offers[models.NormalID(entry.OfferID)]:
				company.ID, company.OfferID, company.Status = entry.ID, entry.OfferID, entry.Status
				r.report.Missing = append(r.report.Missing, company)
			default:
				r.otherOffers++
			}
		}
	})
	return nil
}

// searchNewCompanies looks for the customers who first ordered after the backup, among all the companies that GPM lists.
func (r *recovery) searchNewCompanies(ctx context.Context, known map[models.Company]models.Company) error {
	const blind = "Subscriptions of companies that the backup does not know"
	if r.KnownOnly {
		r.cannotSee("%s: they were not looked for.", blind)
		return nil
	}
	for _, location := range slices.Sorted(maps.Keys(r.GPM)) {
		var others []models.Company
		for listed, err := range r.GPM[location].Companies(ctx) {
			company := models.Company{Location: string(location), BusinessID: listed.BusinessID}
			if err != nil {
				r.cannotSee("%s, in %s: GPM did not list its companies (%v). Look in your backend for customers newer than the backup.", blind, location, err)
			} else if _, isKnown := known[folded(company)]; !isKnown {
				others = append(others, company)
			}
		}
		unanswered := 0
		err := r.each(ctx, "companies in "+string(location)+" that the backup does not know", others, func(ctx context.Context, company models.Company) error {
			listed, err := r.list(ctx, company)
			if err != nil {
				r.locked(func() { unanswered++ })
				return ctx.Err()
			}
			r.locked(func() { r.report.Companies++ })
			missing := Missing{Location: company.Location, BusinessID: company.BusinessID}
			if location != gpm.Global {
				missing.Market = strings.ToUpper(company.Location)
			}
			return r.noteMissing(ctx, listed, missing)
		})
		if err != nil {
			return err
		}
		if unanswered > 0 {
			r.cannotSee("%s, in %s: GPM gave no answer about %d of them.", blind, location, unanswered)
		}
	}
	return nil
}
