package recovery

import (
	"cmp"
	"context"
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
		r.locked(func() { r.report.Unchecked = append(r.report.Unchecked, Unchecked{company, err.Error()}) })
		return ctx.Err()
	}
	r.locked(func() { r.report.Companies++ })
	for _, s := range ours {
		if err := r.compareOne(ctx, s, listed[s.ID]); err != nil {
			return err
		}
	}
	return r.noteMissing(ctx, listed, Missing{Location: company.Location, Market: ours[0].Market, BusinessID: company.BusinessID, CompanyKey: ours[0].CompanyKey})
}

func (r *recovery) compareOne(ctx context.Context, before *models.Subscription, entry gpm.Subscription) error {
	listing := models.Listing{OfferID: models.NormalID(entry.OfferID), Modified: entry.Modified.Time}
	if entry.ID != "" {
		var err error
		if listing.Status, err = models.ParseStatus(entry.Status); err != nil {
			listing.Status = models.Status("an unknown status, " + models.Excerpt(entry.Status))
		}
	}
	sameOffer := listing.OfferID == "" || listing.OfferID == before.Plan.OfferID || before.Status == models.Ceased
	if before.Attention.Unreadable != "" || before.WaitingSince == nil && listing.Status == before.Status && sameOffer {
		return nil
	}
	var did string
	var current bool
	after, err := r.Store.Update(ctx, before.ID, func(l *models.Ledger) error {
		// If the service runs already, GPM's list may be older than its work, and its new work is not from the backup. Only CEASED is never out of date.
		if current = listing.Status == models.Ceased || l.Attention.Doubt != "" || l.WaitingSince == nil && l.Revision == before.Revision; current {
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
	r.locked(func() {
		r.report.Differences = append(r.report.Differences, Difference{
			ID: after.GPMID(), InBackup: before.Status, AtGPM: listing.Status, Now: after.Status,
			Outcome: cmp.Or(outcome, otherwise), NeedsAttention: after.Attention.Since != nil,
		})
	})
	return nil
}
