package recovery

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// compare fails only if the store does.
func (r *recovery) compare(ctx context.Context, company models.Company) error {
	ours, err := r.Store.All(ctx, store.Filter{Location: company.Location, BusinessID: company.BusinessID})
	if err != nil || len(ours) == 0 {
		return err
	}
	listed, err := r.list(ctx, company)
	if err != nil {
		r.note(func(report *Report) { report.Unchecked = append(report.Unchecked, Unchecked{company, err.Error()}) })
		return ctx.Err()
	}
	r.note(func(report *Report) { report.Companies++ })
	for _, s := range ours {
		if err := r.recover(ctx, s, listed[s.ID]); err != nil {
			return err
		}
	}
	return r.noteMissing(ctx, listed, Missing{Location: company.Location, Market: ours[0].Market, BusinessID: company.BusinessID, CompanyKey: ours[0].CompanyKey})
}

func (r *recovery) recover(ctx context.Context, before *models.Subscription, entry gpm.Subscription) error {
	listing := models.Listing{OfferID: models.NormalID(entry.OfferID), Modified: entry.Modified.Time}
	if entry.ID != "" {
		var err error
		if listing.Status, err = models.ParseStatus(entry.Status); err != nil {
			listing.Status = models.Status("an unknown status, " + models.Excerpt(entry.Status))
		}
	}
	sameOffer := listing.OfferID == "" || listing.OfferID == before.Plan.OfferID || before.Status == models.Ceased
	if before.WaitingSince == nil && listing.Status == before.Status && sameOffer {
		return nil
	}
	var did string
	var current bool
	after, err := r.Store.Update(ctx, before.ID, func(l *models.Ledger) error {
		// Once the service runs again, GPM's list may be older than its work, and its new work is in no doubt.
		if current = l.Attention.Doubt != "" || l.WaitingSince == nil && l.Revision == before.Revision; current {
			did = l.Recover(listing)
		}
		return nil
	})
	if err != nil || !current {
		return err
	}
	outcome := strings.Join(slices.DeleteFunc([]string{did, after.Attention.Reason}, func(text string) bool { return text == "" }), ". ")
	otherwise := "Nothing needs doing"
	if after.WaitingSince != nil {
		otherwise = "GPM has yet to hear of the work, so it goes on"
	}
	r.note(func(report *Report) {
		report.Differences = append(report.Differences, Difference{
			ID: after.GPMID(), InBackup: before.Status, AtGPM: listing.Status, Now: after.Status,
			Outcome: cmp.Or(outcome, otherwise), NeedsAttention: after.Attention.Since != nil,
		})
	})
	return nil
}

func (r *recovery) noteMissing(ctx context.Context, listed map[string]gpm.Subscription, company Missing) error {
	ids := slices.DeleteFunc(slices.Collect(maps.Keys(listed)), func(id string) bool { return id != models.Excerpt(id) })
	here, err := r.Store.Tables().ByID(ctx, ids)
	if err != nil {
		return err
	}
	r.note(func(report *Report) {
		for id, entry := range listed {
			switch {
			case here[id] != nil:
			case r.offers[models.NormalID(entry.OfferID)]:
				company.ID, company.OfferID, company.Status = entry.ID, entry.OfferID, entry.Status
				report.Missing = append(report.Missing, company)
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
				r.note(func(*Report) { unanswered++ })
				return ctx.Err()
			}
			r.note(func(report *Report) { report.Companies++ })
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
