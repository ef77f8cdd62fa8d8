// Package recovery checks a database that was restored from a backup against GPM.
package recovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const companiesAtOnce = 4

// Config sets a recovery up.
type Config struct {
	Store     *store.Store
	GPM       map[gpm.Location]*gpm.Client
	Catalogue models.Catalogue
	// PerSecond is how many companies GPM is asked about at most.
	PerSecond float64
	// KnownOnly leaves out the companies that the backup has never heard of.
	KnownOnly bool
	Progress  func(done, total int, text string)
	// MayServe is called once every company in the backup has been compared: until then, one that looks settled may have ceased.
	MayServe func()
}

type recovery struct {
	Config
	limiter *rate.Limiter
	// offers are the vendor's, as far as the settings and the backup show.
	offers map[string]bool

	mu             sync.Mutex
	report         Report
	failuresInARow map[string]int
	otherOffers    int
}

// Run quarantines all unfinished work before it asks GPM anything, so an interruption does no harm. It may be run again.
func Run(ctx context.Context, config Config) (Report, error) {
	r := &recovery{
		Config: config, limiter: rate.NewLimiter(rate.Limit(config.PerSecond), 1), offers: map[string]bool{}, failuresInARow: map[string]int{},
		report: newReport(),
	}
	err := r.run(ctx)
	r.report.finish()
	if r.otherOffers > 0 && len(r.Catalogue) == 0 {
		r.cannotSee("Whether subscriptions to offers that the backup does not know are yours. %d were taken for other vendors': list your offers under offers to be sure.", r.otherOffers)
	}
	return r.report, err
}

func (r *recovery) run(ctx context.Context) (err error) {
	if r.report.VersionFloor, err = r.Store.Tables().Quarantine(ctx); err != nil {
		return err
	}
	known, err := r.readBackup(ctx)
	if err != nil {
		return err
	}
	if err := r.each(ctx, "companies in the backup", slices.Collect(maps.Values(known)), r.compare); err != nil {
		return err
	}
	if len(r.report.Unchecked) == 0 {
		r.MayServe()
	}
	return r.searchNewCompanies(ctx, known)
}

// readBackup learns the offers, and gives the companies by their folded form.
func (r *recovery) readBackup(ctx context.Context) (known map[models.Company]models.Company, err error) {
	for id := range r.Catalogue {
		r.offers[id] = true
	}
	known = map[models.Company]models.Company{}
	err = r.Store.Tables().Walk(ctx, func(s *models.Subscription) error {
		company := models.Company{Location: s.Location, BusinessID: s.BusinessID}
		if r.offers[s.Plan.OfferID] = true; s.ErasedAt == nil {
			known[folded(company)] = company
		} else if s.WaitingSince != nil { // It can only be a second report of CEASED, for a late request.
			return r.Store.Tables().Update(ctx, s.ID, func(l *models.Ledger) { l.Recover(models.Listing{Status: models.Ceased}) })
		}
		return nil
	})
	if unreadable, ok := errors.AsType[*tables.UnreadableError](err); ok {
		r.cannotSee("What cannot be read: %v. Run recover again once it can be.", unreadable)
		return known, nil
	}
	return known, err
}

func folded(company models.Company) models.Company {
	company.BusinessID = strings.ToLower(company.BusinessID)
	return company
}

func (r *recovery) each(ctx context.Context, which string, companies []models.Company, do func(context.Context, models.Company) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(companiesAtOnce)
	for i := 0; i < len(companies) && running.Err() == nil; i++ {
		r.Progress(i, len(companies), fmt.Sprintf("Compared %d of %d %s", i, len(companies), which))
		group.Go(func() error { return do(running, companies[i]) })
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

// locked is for all that companies which are compared side by side share.
func (r *recovery) locked(use func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	use()
}

func (r *recovery) cannotSee(format string, args ...any) {
	r.locked(func() { r.report.CannotSee = append(r.report.CannotSee, fmt.Sprintf(format, args...)) })
}
