package companies

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/companynames"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	// betweenCalls keeps all replicas together to five calls a second.
	betweenCalls = 200 * time.Millisecond
	// One replica at a time has the turn. It begins to ask about a company only in the first half.
	turnTicket, turnLength = "companies/turn", 10 * time.Second
	companiesPerTurn       = 12
	fetchTimeout           = time.Minute
	maxShops, shopsPerPage = 10_000, 100

	lookEvery = 2 * time.Second

	refreshAfter = 30 * 24 * time.Hour
)

var (
	companyBackoff  = backoff.Policy{Initial: 2 * lookEvery, Max: 24 * time.Hour}
	locationBackoff = backoff.Policy{Initial: 2 * lookEvery, Max: 5 * time.Minute}
)

// A Fetcher asks GPM for the names that the store lacks, however their subscriptions came.
type Fetcher struct {
	Store *store.Store
	GPM   func() map[gpm.Location]*gpm.Client
	Log   *slog.Logger

	scan   companynames.Scan
	paused map[gpm.Location]pause
}

// A pause leaves a location alone after a failure.
type pause struct {
	until    time.Time
	failures int
}

// Job asks about a few companies at each run. GPM's failures are not the job's: it pauses that location.
func (f *Fetcher) Job() jobs.Job {
	f.paused = map[gpm.Location]pause{}
	return jobs.Job{Name: "company_names", Every: jobs.Every(lookEvery), Run: f.fetchSome}
}

func (f *Fetcher) fetchSome(ctx context.Context) error {
	if f.Store.InRush() {
		return nil
	}
	clients := f.GPM()
	var locations []string
	for location := range clients {
		if !time.Now().Before(f.paused[location].until) {
			locations = append(locations, string(location))
		}
	}
	batch, err := f.scan.Next(ctx, f.Store.Tables(), locations, companiesPerTurn)
	if err != nil || len(batch) == 0 {
		return err
	}
	return f.takeTurn(ctx, clients, batch)
}

func (f *Fetcher) takeTurn(ctx context.Context, clients map[gpm.Location]*gpm.Client, batch []companynames.Wanted) error {
	began := time.Now()
	if ours, err := f.Store.Put(ctx, turnTicket, nil, began.Add(turnLength)); !ours {
		return err
	}
	defer func() {
		if time.Since(began) < turnLength {
			_, _, _ = f.Store.Take(context.WithoutCancel(ctx), turnTicket) // Failing that, it expires.
		}
	}()
	for _, company := range batch {
		location := gpm.Location(company.Location)
		if time.Since(began) > turnLength/2 || f.Store.InRush() {
			break
		}
		if time.Now().Before(f.paused[location].until) {
			continue
		}
		company.Revision = max(company.Revision, clock.Now().UnixMicro()) // Revisions follow the clock.
		found, err := fetch(ctx, clients[location], company.BusinessID)
		wait := refreshAfter
		if err == nil {
			company.Failures = 0
		} else {
			company.Failures++
			wait = companyBackoff.After(int(company.Failures))
		}
		if err := companynames.Save(ctx, f.Store.Tables(), company, found, clock.Now().Add(wait)); err != nil {
			return err
		}
		f.learnFrom(location, err)
	}
	return nil
}

// learnFrom pauses a location whose trouble is with more than the one company.
func (f *Fetcher) learnFrom(location gpm.Location, err error) {
	answer, answered := errors.AsType[*gpm.Error](err)
	if err == nil || answered && slices.Contains([]int{http.StatusBadRequest, http.StatusNotFound, http.StatusConflict}, answer.StatusCode) {
		delete(f.paused, location)
		return
	}
	failures := f.paused[location].failures + 1
	wait := locationBackoff.After(failures)
	if answered {
		wait = max(wait, answer.RetryAfter)
	}
	f.paused[location] = pause{time.Now().Add(wait), failures}
	if failures == 1 {
		f.Log.Warn("GPM does not give companies' names, and will be asked again", "location", location, "error", err)
	}
}

// fetch returns as much as it got, also with an error.
func fetch(ctx context.Context, client *gpm.Client, businessID string) (found companynames.Names, err error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	clock.Sleep(ctx, betweenCalls)
	company, err := client.Company(ctx, businessID)
	if err != nil {
		return found, err
	}
	found.Company = models.Excerpt(company.Name)
	clock.Sleep(ctx, betweenCalls)
	for shop, err := range client.MerchantLocations(ctx, businessID) {
		if err != nil || len(found.Shops) == maxShops {
			return found, err
		}
		if found.Shops = append(found.Shops, models.Excerpt(shop.Name)); len(found.Shops)%shopsPerPage == 0 {
			clock.Sleep(ctx, betweenCalls)
		}
	}
	return found, nil
}
