package store

import (
	"slices"

	"github.com/gpmbridge/gpmbridge/models"
)

// fenceFor is nil for a subscription that a process of format 1, in a rolling upgrade, may work on.
// While the fence is set, a constraint has it equal the revision. Such a process raises the one and knows nothing
// of the other, so it cannot write the row, and so cannot take the lease for a call or a report either.
func fenceFor(s *models.Subscription) *int64 {
	if !misleadsFormat1(s) {
		return nil
	}
	return new(s.Revision)
}

// misleadsFormat1 leaves encrypted attributes out: format 1 cannot even read those.
func misleadsFormat1(s *models.Subscription) bool {
	reordered := func(op *models.Operation) bool { return op.Resent || op.Passed }
	return slices.ContainsFunc(s.Open, reordered) || // It would refuse a second start, or settle a change that is to be sent again.
		s.Delegated != "" || // It would call while the vendor's workflow is open.
		s.Attention.Doubt != "" || s.Attention.Shown != "" || // It would go on with what waits for a person.
		s.SpeltID != "" || // It would report under an id that GPM does not know.
		s.ErasedAt != nil || len(s.Schedule) > 0 ||
		// It would finish the work and leave it marked as stuck.
		s.CallSetback.State != "" || s.ReportSetback.State != "" || s.CallPausedUntil != nil
}
