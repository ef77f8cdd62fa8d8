package models

import (
	"time"

	"github.com/gpmbridge/gpmbridge/models/internal/setback"
)

// A Step names the operation to work on. The zero Step means there is none.
type Step struct {
	OperationID string `json:"operation_id"`
	Kind        Kind   `json:"kind"`
	Version     int64  `json:"version"`
	// Nudges, the restart count, makes it a new step when the work should be tried again at once.
	Nudges int `json:"nudges,omitempty"`
}

// Progress is all that a workflow knows of its subscription. It is kept in
// workflow histories, so it holds no plans, attributes or other people's words.
type Progress struct {
	SubscriptionID string `json:"subscription_id"`
	Revision       int64  `json:"revision"`
	Location       string `json:"location"`
	OfferID        string `json:"offer_id"`
	Status         Status `json:"status"`
	// Since is when the status began, if that is known.
	Since   time.Time `json:"since,omitzero"`
	Version int64     `json:"version"`
	Step    Step      `json:"step,omitzero"`
	// Awaits is the state of the oldest open operation, if that waits for somebody and so is no step.
	Awaits State `json:"awaits,omitempty"`
	// Wait is for people to read. Histories from before it was added lack it, so no command of a workflow may depend on it.
	Wait WaitCode `json:"wait,omitempty"`
	// NextAction is the soonest that is scheduled, at NextAt. Like Wait, it is only for people to read.
	NextAction Kind      `json:"next_action,omitempty"`
	NextAt     time.Time `json:"next_at,omitzero"`
	// Report is the number of the report to send, or 0.
	Report         int64           `json:"report,omitempty"`
	CallSetback    setback.Summary `json:"call_setback,omitzero"`
	ReportSetback  setback.Summary `json:"report_setback,omitzero"`
	Unfinished     bool            `json:"unfinished"`
	NeedsAttention bool            `json:"needs_attention"`
}

// Progress sums the subscription up for its workflow.
func (s *Subscription) Progress() Progress {
	progress := Progress{
		SubscriptionID: s.ID, Revision: s.Revision, Location: s.Location, OfferID: s.Plan.OfferID,
		Status: s.Status, Version: s.Version, Step: s.Step, Wait: s.Wait, Report: s.dueReport(),
		CallSetback: s.CallSetback.Summary(), ReportSetback: s.ReportSetback.Summary(),
		Unfinished: s.WaitingSince != nil, NeedsAttention: s.Attention.Since != nil,
	}
	if s.Status == Activating {
		progress.Since = s.StartedAt
	} else if s.StatusSince != nil {
		progress.Since = *s.StatusSince
	}
	if next := s.Upcoming(); len(next) > 0 {
		progress.NextAction, progress.NextAt = next[0].Action, next[0].At
	}
	if op := s.turn(); op.waitsForOthers() {
		progress.Awaits = op.State
	}
	return progress
}

// Urgent tells whether the step goes ahead of starts and changes: it takes a service away or gives it back, or it is expedited.
func (p Progress) Urgent() bool {
	return p.Step != Step{} && (p.CallSetback.LetThrough || p.Step.Kind != Activate && p.Step.Kind != Modify)
}
