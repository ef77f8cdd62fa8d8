package companies

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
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

	refreshAfter     = 30 * 24 * time.Hour
	maxCompanyPause  = 24 * time.Hour
	maxLocationPause = 5 * time.Minute
)

// A Fetcher asks GPM for the names that the store lacks, however their subscriptions came.
type Fetcher struct {
	Store *store.Store
	GPM   func() map[gpm.Location]*gpm.Client
	Log   *slog.Logger

	resting map[gpm.Location]rest
}

// A rest leaves a location alone after a failure.
type rest struct {
	until    time.Time
	failures int64
}

// Run works until ctx ends.
func (f *Fetcher) Run(ctx context.Context) {
	f.resting = map[gpm.Location]rest{}
	var all round
	for clock.Sleep(ctx, lookEvery) {
		if f.Store.InRush() {
			continue
		}
		clients := maps.Clone(f.GPM())
		maps.DeleteFunc(clients, func(location gpm.Location, _ *gpm.Client) bool { return time.Now().Before(f.resting[location].until) })
		batch, err := all.next(ctx, f.Store.Tables(), slices.Collect(maps.Keys(clients)), companiesPerTurn)
		if err == nil && len(batch) > 0 {
			err = f.takeTurn(ctx, clients, batch)
		}
		if err != nil && ctx.Err() == nil {
			f.Log.Debug("Companies' names are not being fetched", "error", err)
		}
	}
}

func (f *Fetcher) takeTurn(ctx context.Context, clients map[gpm.Location]*gpm.Client, batch []wanted) error {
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
		if time.Now().Before(f.resting[location].until) {
			continue
		}
		company.Revision = max(company.Revision, clock.Now().UnixMicro()) // Revisions follow the clock.
		found, err := fetch(ctx, clients[location], company.BusinessID)
		wait := refreshAfter
		if err == nil {
			company.Failures = 0
		} else {
			company.Failures++
			wait = backoff(company.Failures, maxCompanyPause)
		}
		if err := save(ctx, f.Store.Tables(), company, found, clock.Now().Add(wait)); err != nil {
			return err
		}
		f.learnFrom(location, err)
	}
	return nil
}

// learnFrom rests a location whose trouble is with more than the one company.
func (f *Fetcher) learnFrom(location gpm.Location, err error) {
	answer, answered := errors.AsType[*gpm.Error](err)
	if err == nil || answered && slices.Contains([]int{http.StatusBadRequest, http.StatusNotFound, http.StatusConflict}, answer.StatusCode) {
		delete(f.resting, location)
		return
	}
	failures := f.resting[location].failures + 1
	pause := backoff(failures, maxLocationPause)
	if answered {
		pause = max(pause, answer.RetryAfter)
	}
	f.resting[location] = rest{time.Now().Add(pause), failures}
	if failures == 1 {
		f.Log.Warn("GPM does not give companies' names, and will be asked again", "location", location, "error", err)
	}
}

func backoff(failures int64, most time.Duration) time.Duration {
	return min(lookEvery<<min(failures, 20), most)
}

type names struct {
	company string
	shops   []string
}

func (n names) words() string {
	slices.Sort(n.shops)
	return tables.Plain(n.company + " " + strings.Join(slices.Compact(n.shops), " "))
}

// fetch returns as much as it got, also with an error.
func fetch(ctx context.Context, client *gpm.Client, businessID string) (found names, err error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	clock.Sleep(ctx, betweenCalls)
	company, err := client.Company(ctx, businessID)
	if err != nil {
		return found, err
	}
	found.company = models.Excerpt(company.Name)
	clock.Sleep(ctx, betweenCalls)
	for shop, err := range client.MerchantLocations(ctx, businessID) {
		if err != nil || len(found.shops) == maxShops {
			return found, err
		}
		if found.shops = append(found.shops, models.Excerpt(shop.Name)); len(found.shops)%shopsPerPage == 0 {
			clock.Sleep(ctx, betweenCalls)
		}
	}
	return found, nil
}
