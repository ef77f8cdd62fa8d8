package models

import (
	"slices"
	"time"
)

// An Operation is one accepted request to start, change, suspend, pause, resume or cease a subscription.
type Operation struct {
	ID             string
	SubscriptionID string
	Version        int64
	Kind           Kind
	// Plan is the target of a change. Other kinds have none.
	Plan *Plan `gorm:"serializer:plain"`
	// Replaced is the plan that was in force until a change was completed. Format 1 did not keep it.
	Replaced *Plan `gorm:"serializer:plain"`
	// Reason is the vendor's, for an operation of their own.
	Reason    string
	RequestID string
	// Trace is the W3C trace context of its order, if tracing was on.
	Trace string
	State State

	Answer Answer
	// AnswerBy is when GPM stops, or stopped, being kept waiting for the outcome.
	AnswerBy time.Time

	NeedsApproval bool
	ApprovedAt    *time.Time
	// Verdict is a result that came apart from a call, and that the workflow has yet to settle.
	Verdict *Verdict `gorm:"serializer:sealed"`
	Refusal *Refusal `gorm:"serializer:plain"`
	// Attempts counts calls to the backend, and Failure tells how the last one failed.
	Attempts int
	Failure  string
	// HeldRefusal is the backend's reason for a refusal that waits for a person.
	HeldRefusal string
	// Nudges is the restart count: how often the workflow was told to look again at once.
	Nudges int
	// Passed means that it has a new version, which the backend has yet to answer, because other work went first.
	Passed bool
	// Resent means that it only tells a backend which lost its data how things stand, and changes no status.
	Resent bool
	// Quarantined means that a restore brought it back, and that it waits for a person.
	Quarantined bool
	// Progress is the backend's last word on how far long work is.
	Progress string

	AcceptedAt time.Time
	EndedAt    *time.Time
}

// State is where an operation stands.
type State string

// The states of an open operation.
const (
	// Pending is on its way to the backend, or waiting its turn.
	Pending State = "pending"
	// Held waits for a person's approval.
	Held State = "held"
	// Deferred waits for the backend, or a person, to complete or reject it.
	Deferred State = "deferred"
	// Blocked is a change that was refused after GPM had been told it was accepted.
	Blocked State = "blocked"
)

// The states of an operation that has ended.
const (
	Done      State = "done"
	Refused   State = "refused"
	Overtaken State = "overtaken"
)

// Answer is what GPM's request was, or will be, answered with. It starts undecided, and whoever stores a choice first wins:
//
//	done (200)      the workflow, if GPM is still waiting and would draw the right conclusion from it
//	refused (422)   the workflow, if GPM is still waiting
//	accepted (201)  the workflow in any other case, or once nothing will finish soon; the handler at its deadline
//
// The one change after that is from done to accepted, by a handler that finds newer work: see [Ledger.StopWaiting].
type Answer string

// The answers. The vendor's own operations count as [AnswerAccepted], since a report follows them.
const (
	AnswerUndecided Answer = ""
	AnswerDone      Answer = "done"
	AnswerAccepted  Answer = "accepted"
	AnswerRefused   Answer = "refused"
)

// noReportFollows stands in for the answer to an operation that GPM never sent, and need not hear of.
const noReportFollows = AnswerDone

// A Verdict is how an operation turned out: refused, or else done.
type Verdict struct {
	Actor      string            `json:"actor"`
	Attributes map[string]string `json:"attributes,omitempty"`
	Refusal    *Refusal          `json:"refusal,omitempty"`
}

func (o *Operation) ended() bool { return o.EndedAt != nil }

// needsNoCall tells whether the operation has a result that can be settled as it is.
// One that other work went ahead of has not: the backend is sent that other work first, with the earlier plan.
func (o *Operation) needsNoCall() bool {
	return o.in(decided) && (o.Verdict.Refusal != nil || !o.Passed)
}

func (o *Operation) isResentStart() bool { return o.Resent && o.Kind == Activate }

func (o *Operation) stopsOrResumes() bool {
	return !o.Resent && (o.Kind == Suspend || o.Kind == Pause || o.Kind == Resume)
}

func (o *Operation) noun() string {
	if o.Resent {
		return "resend"
	}
	return nouns[o.Kind]
}

// lastOfKind passes over what is only resent.
func lastOfKind(operations []*Operation, kind Kind) *Operation {
	for _, op := range slices.Backward(operations) {
		if op.Kind == kind && !op.Resent {
			return op
		}
	}
	return nil
}
