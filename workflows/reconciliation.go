package workflows

import (
	"fmt"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	companiesPerRun = 50
	// pace holds GPM to five lists a second at most.
	pace = 200 * time.Millisecond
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
	listing := untilDone(ctx, task{summary: "List the next companies"})
	if err := workflow.ExecuteActivity(listing, activities.CompaniesName, r.After, companiesPerRun).Get(ctx, &companies); err != nil {
		return r, err
	}
	for _, company := range companies {
		if err := r.compare(ctx, company); err != nil {
			return r, err
		}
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

// compare counts a failure and goes on: one company must not keep the rest from their turn.
func (r *Reconciliation) compare(ctx workflow.Context, company models.Company) error {
	r.After = company
	if r.FailuresInARow[company.Location] >= maxFailuresInARow {
		r.Failed++
		return nil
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
	return workflow.Sleep(ctx, pace)
}
