package workflows

import (
	"slices"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/gpmbridge/gpmbridge/models"
)

// This file is kept so that the reconciliations which formats 1 and 2 began replay. Their next run is today's.

// maxFailuresInARow gave a location up.
const maxFailuresInARow = 10

func (r *Reconciliation) compareAsBefore(ctx workflow.Context, version workflow.Version, companies []models.Company) error {
	if version == workflow.DefaultVersion {
		for _, company := range companies {
			if !r.compareUnlessGivenUp(ctx, company) {
				continue
			}
			if err := workflow.Sleep(ctx, time.Second/perSecond); err != nil {
				return err
			}
		}
		return nil
	}
	for group := range slices.Chunk(companies, perSecond) {
		second := workflow.NewTimerWithOptions(ctx, time.Second, workflow.TimerOptions{Summary: "Keep to the rate"})
		for _, company := range group {
			r.compareUnlessGivenUp(ctx, company)
		}
		if err := second.Get(ctx, nil); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reconciliation) compareUnlessGivenUp(ctx workflow.Context, company models.Company) (asked bool) {
	r.After = company
	if r.FailuresInARow[company.Location] >= maxFailuresInARow {
		r.Failed++
		return false
	}
	if err := compare(ctx, company, 3).Get(ctx, nil); err != nil {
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
