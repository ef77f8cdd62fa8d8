package activities

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/engine/delivery"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// Companies lists up to limit companies to reconcile, from the one that follows after.
func (a *Activities) Companies(ctx context.Context, after models.Company, limit int) ([]models.Company, error) {
	companies, err := a.store.Companies(ctx, after, limit)
	if err != nil {
		return nil, a.storeFailed("", err)
	}
	return companies, nil
}

// Compare reconciles one company's subscriptions with GPM's list of them.
func (a *Activities) Compare(ctx context.Context, company models.Company) (err error) {
	defer func() { a.metrics.Reconciled.WithLabelValues(metrics.Outcome(err)).Inc() }()
	settings := a.settings()
	ours, err := a.store.All(ctx, store.Filter{Location: company.Location, BusinessID: company.BusinessID})
	if err != nil {
		return a.storeFailed("", err)
	}
	awaitGPMsUptake(ctx, ours)
	listed, err := settings.listings(ctx, company)
	if err != nil {
		failure, retryAfter := delivery.SumUpGPM(ctx, err)
		a.log.Warn("GPM did not list a company's subscriptions", "location", company.Location, "business_id", company.BusinessID, "error", err)
		return retryIn(max(time.Second, min(retryAfter, settings.RetryMax)), failure)
	}
	stray, err := a.findStray(ctx, listed, ours)
	if err != nil {
		return a.storeFailed("", err)
	}

	for _, before := range ours {
		if before.Attention.Unreadable != "" {
			continue
		}
		listing := listed[before.ID]
		listing.Stray, stray = stray, "" // The newest subscription carries it.
		if err := a.reconcile(ctx, before, listing); err != nil {
			return a.storeFailed(before.ID, err)
		}
	}
	return nil
}

// notePass tells the store how far a reconciliation is, for the metrics and for reconcile --wait.
func (a *Activities) notePass(ctx context.Context, pass flow.Pass) error {
	stored := tables.Pass{StartedAt: pass.StartedAt, Compared: pass.Compared, Failed: pass.Failed}
	if pass.Finished {
		stored.FinishedAt = new(clock.Now())
	}
	if err := a.store.Tables().NotePass(ctx, stored); err != nil {
		return a.storeFailed("", err)
	}
	return nil
}

// awaitGPMsUptake waits while the 200 for a new status may be on its way to GPM, whose list would still show the old one.
func awaitGPMsUptake(ctx context.Context, ours []*models.Subscription) {
	const uptake = 2 * time.Second
	youngest := uptake
	for _, s := range ours {
		if s.StatusSince != nil && s.WaitingSince == nil {
			youngest = min(youngest, max(0, time.Since(*s.StatusSince)))
		}
	}
	clock.Sleep(ctx, uptake-youngest)
}

func (a *Activities) reconcile(ctx context.Context, before *models.Subscription, listing models.Listing) error {
	compare := func(l *models.Ledger) {
		// GPM's list may be older than a change made since it was asked for.
		if l.Revision == before.Revision {
			l.Reconcile(listing)
		}
	}
	if listing.Status == models.Modifying {
		if change, err := a.store.LastEnded(ctx, before.ID, models.Modify, models.Done); err == nil {
			_, err = a.store.UpdateOperation(ctx, change.ID, func(l *models.Ledger, _ *models.Operation) error { compare(l); return nil })
			return err
		} else if !errors.Is(err, models.ErrNotFound) {
			return err
		}
	}
	_, err := a.store.Update(ctx, before.ID, func(l *models.Ledger) error { compare(l); return nil })
	return err
}

func (s *Settings) listings(ctx context.Context, company models.Company) (map[string]models.Listing, error) {
	client := s.GPM[gpm.Location(company.Location)]
	if client == nil {
		return nil, delivery.LocationNotSet(company.Location)
	}
	listed := map[string]models.Listing{}
	for entry, err := range client.CompanySubscriptions(ctx, company.BusinessID) {
		if answer, ok := errors.AsType[*gpm.Error](err); ok && answer.StatusCode == http.StatusNotFound && answer.Foreign == "" && len(listed) == 0 {
			break // A company that GPM no longer knows has no subscriptions there.
		}
		if err != nil {
			return nil, err
		}
		status, err := models.ParseStatus(entry.Status)
		if err != nil {
			status = models.Status("an unknown status, " + models.Excerpt(entry.Status))
		}
		listed[models.NormalID(entry.ID)] = models.Listing{Status: status, OfferID: models.NormalID(entry.OfferID), Modified: entry.Modified.Time}
	}
	return listed, nil
}

// findStray names a subscription to one of the vendor's offers that GPM holds to be running and the store lacks.
func (a *Activities) findStray(ctx context.Context, listed map[string]models.Listing, ours []*models.Subscription) (stray string, err error) {
	for id, listing := range listed {
		_, sold := a.settings().Catalogue[listing.OfferID]
		sold = sold || slices.ContainsFunc(ours, func(s *models.Subscription) bool { return s.Plan.OfferID == listing.OfferID })
		// One that is ACTIVATING may be an order that GPM has yet to send.
		if !sold || listing.Status == models.Ceased || listing.Status == models.Activating {
			continue
		}
		if _, err := a.store.Subscription(ctx, id); errors.Is(err, models.ErrNotFound) {
			stray = max(stray, id)
		} else if err != nil && !errors.As(err, new(*tables.UnreadableError)) {
			return "", err
		}
	}
	return stray, nil
}
