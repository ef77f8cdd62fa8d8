package workflows

import (
	"fmt"
	"slices"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/activities"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	companiesPerRun = 50
	// perSecond is how many lists GPM is asked for at most. They go in groups, as no timer of Temporal's is shorter than a second.
	perSecond = 5
	// A company that fails is tried in each of this many rounds of its page, which are a pause apart.
	rounds, betweenRounds = 3, 3 * time.Second
)

// A Reconciliation is how far a comparison with GPM has come. One starts from the zero value.
type Reconciliation struct {
	After     models.Company `json:"after"`
	StartedAt time.Time      `json:"started_at,omitzero"`
	Compared  int            `json:"compared"`
	Failed    int            `json:"failed"`
	// FailuresInARow, by location, is counted only in the runs of earlier releases.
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
	var err error
	if version := workflow.GetVersion(ctx, "groups", workflow.DefaultVersion, 2); version < 2 {
		err = r.compareAsBefore(ctx, version, companies)
	} else {
		err = r.comparePage(ctx, companies)
	}
	if err != nil {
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
		r.Again = r.After != models.Company{} || !r.StartedAt.IsZero()
	}
}

// comparePage counts the companies that fail and goes on: none may keep the rest from their turn.
func (r *Reconciliation) comparePage(ctx workflow.Context, companies []models.Company) (err error) {
	if r.StartedAt.IsZero() {
		r.StartedAt = workflow.Now(ctx)
		err = r.note(ctx, false)
	}
	left := companies
	for round := 1; round <= rounds && len(left) > 0 && err == nil; round++ {
		if left, err = compareOnce(ctx, left); err == nil && len(left) > 0 && round < rounds {
			err = workflow.Sleep(ctx, betweenRounds)
		}
	}
	if err != nil {
		return err
	}
	if r.Compared, r.Failed = r.Compared+len(companies)-len(left), r.Failed+len(left); len(companies) > 0 {
		r.After = companies[len(companies)-1]
	}
	return r.note(ctx, len(companies) < companiesPerRun)
}

// compareOnce asks about each company once, and returns those that failed.
func compareOnce(ctx workflow.Context, companies []models.Company) (failed []models.Company, err error) {
	for group := range slices.Chunk(companies, perSecond) {
		second := workflow.NewTimerWithOptions(ctx, time.Second, workflow.TimerOptions{Summary: "Keep to the rate"})
		var comparisons []workflow.Future
		for _, company := range group {
			comparisons = append(comparisons, compare(ctx, company, 1))
		}
		var askedFor time.Duration
		for i, comparison := range comparisons {
			if err := comparison.Get(ctx, nil); err != nil {
				pause, _ := readFailure(err)
				failed, askedFor = append(failed, group[i]), max(askedFor, pause)
			}
		}
		if err := second.Get(ctx, nil); err != nil {
			return nil, err
		}
		if askedFor > time.Second {
			if err := workflow.Sleep(ctx, askedFor); err != nil {
				return nil, err
			}
		}
	}
	return failed, nil
}

func compare(ctx workflow.Context, company models.Company, attempts int32) workflow.Future {
	return workflow.ExecuteActivity(workflow.WithActivityOptions(ctx, workflow.ActivityOptions{
		Summary: "Compare a company with GPM " + company.Location, StartToCloseTimeout: 2 * time.Minute,
		RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: attempts},
	}), activities.CompareName, company)
}

func (r *Reconciliation) note(ctx workflow.Context, finished bool) error {
	pass := flow.Pass{StartedAt: r.StartedAt, Compared: r.Compared, Failed: r.Failed, Finished: finished}
	return workflow.ExecuteActivity(untilDone(ctx, "", "Note the progress"), flow.NotePassActivity, pass).Get(ctx, nil)
}
