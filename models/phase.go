package models

import (
	"fmt"
	"slices"
)

// A phase is where an operation stands. It is stored as the operation's State and Verdict, which only [Ledger.enter] changes.
type phase string

const (
	// ready is on its way to the backend, or waits its turn.
	ready              phase = "ready"
	awaitingApproval   phase = "awaiting approval"
	awaitingCompletion phase = "awaiting completion"
	// blocked was refused after GPM had been told that it was accepted. A person retries or dismisses it.
	blocked phase = "blocked"
	// decided has a result that came apart from a call, which the workflow has yet to settle.
	decided phase = "decided"

	completed  phase = "completed"
	refused    phase = "refused"
	superseded phase = "superseded"
)

// phases gives each phase the state that it is stored as, and the phases that may follow it. With none, the operation has ended.
var phases = map[phase]struct {
	state State
	next  []phase
}{
	awaitingApproval:   {Held, []phase{ready, decided, completed, superseded}},
	ready:              {Pending, []phase{awaitingApproval, awaitingCompletion, blocked, decided, completed, refused, superseded}},
	awaitingCompletion: {Deferred, []phase{ready, decided, completed, superseded}},
	blocked:            {Blocked, []phase{ready, refused, superseded}},
	decided:            {"", []phase{ready, blocked, completed, refused, superseded}},
	completed:          {Done, nil},
	refused:            {Refused, nil},
	superseded:         {Overtaken, nil},
}

func (o *Operation) phase() phase {
	if o.Verdict != nil {
		return decided
	}
	switch o.State {
	case Held:
		return awaitingApproval
	case Deferred:
		return awaitingCompletion
	case Blocked:
		return blocked
	case Done:
		return completed
	case Refused:
		return refused
	case Overtaken:
		return superseded
	}
	return ready
}

// in is false for no operation.
func (o *Operation) in(some ...phase) bool { return o != nil && slices.Contains(some, o.phase()) }

// waitsForOthers tells whether the workflow has nothing to do until somebody acts.
func (o *Operation) waitsForOthers() bool { return o.in(awaitingApproval, awaitingCompletion, blocked) }

// enter moves an operation to a phase, and clears what the old one used. Only [decided] takes a result.
func (l *Ledger) enter(op *Operation, to phase, result *Verdict) {
	if from := op.phase(); from != to && !slices.Contains(phases[from].next, to) {
		panic(fmt.Sprintf("operation %s cannot go from %s to %s", op.ID, from, to))
	}
	if op.Verdict, op.HeldRefusal = result, ""; to != decided {
		op.State = phases[to].state
	}
	switch to {
	case ready:
		op.Refusal = nil
	case awaitingCompletion, blocked, refused:
		op.Failure = ""
	}
	if phases[to].next == nil {
		op.EndedAt, op.Quarantined = new(l.Now), false
		l.Open = slices.DeleteFunc(l.Open, func(open *Operation) bool { return open == op })
	}
}
