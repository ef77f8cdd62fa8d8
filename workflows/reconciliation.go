package workflows

import (
	"fmt"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	companiesPerRun = 50
	// perSecond is how many lists GPM is asked for at most. They go in groups, as no timer of Temporal's is shorter than a second.
	perSecond = 5
	// maxFailuresInARow gives a location up, so that one that is down does not use up the day.
	maxFailuresInARow = 10
)

// A Reconciliation is how far a comparison with GPM has come. One starts from the zero value.
type Reconciliation struct {
	After    models.Company `json:"after"`
	Compared int            `json:"compared"`
	Failed   int            `json:"failed"`
	// FailuresInARow is by location.
	FailuresInARow map[string]int `json:"failures_in_a_row,omitempty"`
	// Again means that a request came after the first company had been compared.
	Again bool `json:"again,omitempty"`
}

// RunReconciliation compares every company's subscriptions with GPM's list of them, a page of companies in each run.
func RunReconciliation(ctx workflow.Context, r Reconciliation) (Reconciliation, error) {
	r.noteRequests(ctx)
	var companies []models.Company
	listing := untilDone(ctx, "", "List the next companies")
	if err := workflow.ExecuteActivity(listing, activities.CompaniesName, r.After, companiesPerRun).Get(ctx, &companies); err != nil {
		return r, err
	}
	if err := r.compareAll(ctx, companies); err != nil {
		return r, err
	}

	switch r.noteRequests(ctx); {
	case len(companies) == companiesPerRun:
		return r, workflow.NewContinueAsNewError(ctx, ReconciliationName, r)
	case r.Again:
		return r, workflow.NewContinueAsNewError(ctx, ReconciliationName, Reconciliation{})
	case r.Failed > 0:
		return r, temporal.NewApplicationError(fmt.Sprintf("%d of %d companies could not be compared", r.Failed, r.Failed+r.Compared), "Incomplete")
	}
	return r, nil
}

func (r *Reconciliation) noteRequests(ctx workflow.Context) {
	for workflow.GetSignalChannel(ctx, AgainSignal).ReceiveAsync(nil) {
		r.Again = r.After != models.Company{}
	}
}

func (r *Reconciliation) compareAll(ctx workflow.Context, companies []models.Company) error {
	if workflow.GetVersion(ctx, "groups", workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		return r.compareOneByOne(ctx, companies)
	}
	for group := range slices.Chunk(companies, perSecond) {
		second := workflow.NewTimerWithOptions(ctx, time.Second, workflow.TimerOptions{Summary: "Keep the pace"})
		for _, company := range group {
			r.compare(ctx, company)
		}
		if err := second.Get(ctx, nil); err != nil {
			return err
		}
	}
	return nil
}

// compareOneByOne is for the runs that format 1 began.
func (r *Reconciliation) compareOneByOne(ctx workflow.Context, companies []models.Company) error {
	for _, company := range companies {
		if !r.compare(ctx, company) {
			continue
		}
		if err := workflow.Sleep(ctx, time.Second/perSecond); err != nil {
			return err
		}
	}
	return nil
}

// compare counts a failure and goes on: one company must not keep the rest from their turn.
func (r *Reconciliation) compare(ctx workflow.Context, company models.Company) (asked bool) {
	r.After = company
	if r.FailuresInARow[company.Location] >= maxFailuresInARow {
		r.Failed++
		return false
	}
	options := workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		Summary: "Compare a company with GPM " + company.Location, StartToCloseTimeout: 2 * time.Minute,
		RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 3},
	})
	if err := workflow.ExecuteActivity(options, activities.CompareName, company).Get(ctx, nil); err != nil {
		if r.FailuresInARow == nil {
			r.FailuresInARow = map[string]int{}
		}
		r.FailuresInARow[company.Location]++
		r.Failed++
	} else {
		delete(r.FailuresInARow, company.Location)
		r.Compared++
	}
	return true
}
