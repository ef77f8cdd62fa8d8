package models

import (
	"cmp"
	"time"
)

// EventImported begins the trail of a subscription that existed before it came here.
const EventImported EventType = "imported"

// EventCorrected is the type of the event for an imported subscription that a later file corrected.
const EventCorrected EventType = "corrected"

// Import opens the ledger of a settled subscription that GPM and the backend know already, so that neither is told.
// The dates that it lacks are taken to be now.
func Import(s *Subscription, now time.Time) *Ledger {
	status, ceasedAt := s.Status, s.CeasedAt
	l := NewLedger(s, now)
	l.Status, l.Settled, l.KnownToGPM = "", status, true
	l.record(ActorBridge, EventImported, nil, "Imported as "+string(status))
	if l.CeasedAt = cmp.Or(ceasedAt, l.CeasedAt); l.StartedAt.IsZero() {
		l.StartedAt = now
	}
	l.adoptSchedule()
	return l
}

// GPMID is the id as GPM and the backend spell it. ID is its normal form.
func (s *Subscription) GPMID() string { return cmp.Or(s.SpeltID, s.ID) }
