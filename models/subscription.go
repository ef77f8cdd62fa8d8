package models

import (
	"time"

	"github.com/gpmbridge/gpmbridge/models/internal/setback"
)

// A Subscription is one company's purchase of one offer.
type Subscription struct {
	ID string
	// SpeltID is set for an imported id that GPM does not spell in lower case: see [Subscription.GPMID].
	SpeltID string
	// Location is the GPM location whose realm signed the start, and which gets the reports.
	Location   string
	Market     string
	BusinessID string
	CompanyKey string
	// Plan is what the backend last completed, or what was ordered until it has.
	Plan       Plan              `gorm:"serializer:plain"`
	Attributes map[string]string `gorm:"serializer:sealed"`
	// FormerValues are those that attributes once had. The trail may still quote them, so they stay redacted.
	FormerValues []string `gorm:"serializer:sealed"`
	// PlanInDoubt means the backend may have applied a change that was then superseded or rejected.
	PlanInDoubt bool
	// RefusedChange is the reason if GPM's newest change was refused.
	RefusedChange string

	// Status is what GPM and operators see: the settled one, or the work in progress.
	Status Status
	// StatusSince is when Status began. It is nil while ACTIVATING, and where format 1 did not keep it.
	StatusSince *time.Time
	// Settled is the status without the work in progress. It is empty until the start finishes.
	Settled Status
	// Version is that of the newest operation.
	Version int64
	// Revision grows with every write, and so tells the newer of two views.
	Revision  int64
	LastEvent int64
	StartedAt time.Time
	CeasedAt  *time.Time
	// ErasedAt is when all that names or describes the customer was removed.
	ErasedAt *time.Time

	// KnownToGPM means GPM has called on the subscription or accepted a report of it.
	KnownToGPM bool
	// Step is the operation that the workflow should be working on.
	Step Step `gorm:"embedded;embeddedPrefix:step_"`
	// CallLease is when the call to the backend that is under way must have ended.
	CallLease *time.Time
	// CallPausedUntil ends a pause that the backend asked for.
	CallPausedUntil *time.Time
	// Delegated is the operation for which the vendor's own workflow may be open. Like a lease, it keeps the next one waiting.
	Delegated string
	// The retry states of Step, and of the report that is due: see [Subscription.Delivery].
	CallSetback   setback.Setback `gorm:"embedded;embeddedPrefix:call_setback_"`
	ReportSetback setback.Setback `gorm:"embedded;embeddedPrefix:report_setback_"`
	Report        Report          `gorm:"embedded;embeddedPrefix:report_"`
	Attention     Attention       `gorm:"embedded;embeddedPrefix:attention_"`
	// WaitingSince is when the oldest unfinished work began, and Wait what the work waits for.
	WaitingSince *time.Time
	Wait         WaitCode

	// Schedule is what is to be asked for later, soonest first.
	Schedule []Scheduled `gorm:"serializer:plain"`
	// Retracted names the attributes that GPM may have and should not. It keeps what it was once sent, so it is sent them as empty.
	Retracted []string `gorm:"serializer:plain"`

	// Open lists the unfinished operations, oldest first.
	Open []*Operation `gorm:"-"`
}

// Entitled tells whether the company may use the subscription now.
func (s *Subscription) Entitled() bool {
	return s.Settled == Active && s.Status != Ceasing
}

// Target is the plan that the accepted operations lead to.
func (s *Subscription) Target() Plan {
	if op := lastOfKind(s.Open, Modify); op != nil {
		return *op.Plan
	}
	return s.Plan
}

// head is the open operation whose turn it is, or nil.
func (s *Subscription) head() *Operation {
	if len(s.Open) == 0 {
		return nil
	}
	return s.Open[0]
}
