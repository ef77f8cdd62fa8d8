// Package recovery checks a database that was restored from a backup against GPM.
package recovery

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const companiesAtOnce = 4

const adviceOnMissing = "Put these in a file with these columns, add from your backend what GPM does not list (outlets, gateways, capabilities, " +
	"attributes, any empty company_key), and run gpmbridge import FILE. For one in progress, import the status that it had before, or leave it out " +
	"if it is ACTIVATING, and ask Global Payments to send the order again."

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
	// MayServe is called once all unfinished work has been checked.
	MayServe func()
}

// A Report is all that a recovery found.
type Report struct {
	VersionFloor int64        `json:"version_floor"`
	Companies    int          `json:"companies_compared"`
	Differences  []Difference `json:"differences"`
	Missing      []Missing    `json:"missing"`
	// Advice says what to do about the missing, if any are.
	Advice string `json:"advice,omitempty"`
	// Unchecked are the backup's companies about which GPM gave no answer. Their unfinished work is held.
	Unchecked []Unchecked `json:"unchecked"`
	CannotSee []string    `json:"cannot_see"`
}

// A Difference is a subscription that GPM shows otherwise than the backup does, or whose work was unfinished.
type Difference struct {
	ID       string        `json:"id"`
	InBackup models.Status `json:"in_backup"`
	// AtGPM is empty if GPM does not list it.
	AtGPM          models.Status `json:"at_gpm"`
	Now            models.Status `json:"now"`
	Outcome        string        `json:"outcome"`
	NeedsAttention bool          `json:"needs_attention"`
}

// Missing is a subscription that GPM has and the backup lacks, under the names of an import's columns.
type Missing struct {
	ID         string `json:"id"`
	Location   string `json:"location"`
	Market     string `json:"market"`
	BusinessID string `json:"business_id"`
	CompanyKey string `json:"company_key"`
	OfferID    string `json:"offer_id"`
	Status     string `json:"status"`
}

// Unchecked is a company, and why GPM's list of it is not known.
type Unchecked struct {
	models.Company
	Cause string `json:"cause"`
}

type recovery struct {
	Config
	pace *rate.Limiter
	// offers are the vendor's, as far as the settings and the backup show.
	offers map[string]bool

	mu             sync.Mutex
	report         Report
	failuresInARow map[string]int
	otherOffers    int
}

// Run holds all unfinished work before it asks GPM anything, so an interruption does no harm. It may be run again.
func Run(ctx context.Context, config Config) (Report, error) {
	r := &recovery{
		Config: config, pace: rate.NewLimiter(rate.Limit(config.PerSecond), 1), offers: map[string]bool{}, failuresInARow: map[string]int{},
		report: Report{Differences: []Difference{}, Missing: []Missing{}, Unchecked: []Unchecked{}, CannotSee: []string{
			"Changes of outlets, gateways, capabilities and attributes after the backup: GPM lists only a status and an offer. Compare with your backend.",
			"Work of your own that was accepted after the backup and had not reached GPM, and any workflow of yours that is still open for it.",
			"Erasures after the backup, and the trail since then. Erase those customers again.",
		}},
	}
	err := r.run(ctx)
	slices.SortFunc(r.report.Differences, func(a, b Difference) int { return strings.Compare(a.ID, b.ID) })
	slices.SortFunc(r.report.Missing, func(a, b Missing) int {
		return cmp.Or(strings.Compare(a.BusinessID, b.BusinessID), strings.Compare(a.ID, b.ID))
	})
	// The global location lists what a market's does too.
	r.report.Missing = slices.CompactFunc(r.report.Missing, func(a, b Missing) bool { return a.ID == b.ID })
	if len(r.report.Missing) > 0 {
		r.report.Advice = adviceOnMissing
	}
	if r.otherOffers > 0 && len(r.Catalogue) == 0 {
		r.cannotSee("Whether subscriptions to offers that the backup does not know are yours. %d were taken for other vendors': list your offers under offers to be sure.", r.otherOffers)
	}
	return r.report, err
}

func (r *recovery) run(ctx context.Context) (err error) {
	if r.report.VersionFloor, err = distrust(ctx, r.Store.Tables()); err != nil {
		return err
	}
	for id := range r.Catalogue {
		r.offers[id] = true
	}
	known, pressing := map[models.Company]models.Company{}, map[models.Company]bool{}
	err = r.Store.Tables().Walk(ctx, func(s *models.Subscription) error {
		company := models.Company{Location: s.Location, BusinessID: s.BusinessID}
		if r.offers[s.Plan.OfferID] = true; s.ErasedAt == nil {
			known[folded(company)] = company
			pressing[folded(company)] = pressing[folded(company)] || s.WaitingSince != nil
		} else if s.WaitingSince != nil { // It can only be a second report of CEASED, for a late request.
			return r.Store.Tables().Update(ctx, s.ID, func(l *models.Ledger) { l.Recover(models.Listing{Status: models.Ceased}) })
		}
		return nil
	})
	if err != nil {
		return err
	}
	var first, rest []models.Company
	for key, company := range known {
		if pressing[key] {
			first = append(first, company)
		} else {
			rest = append(rest, company)
		}
	}
	if err := r.each(ctx, "companies with unfinished work", first, r.compare); err != nil {
		return err
	}
	r.MayServe()
	if err := r.each(ctx, "other companies", rest, r.compare); err != nil {
		return err
	}
	return r.searchNewCompanies(ctx, known)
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

func (r *recovery) note(change func(*Report)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.report)
}

func (r *recovery) cannotSee(format string, args ...any) {
	r.note(func(report *Report) { report.CannotSee = append(report.CannotSee, fmt.Sprintf(format, args...)) })
}
