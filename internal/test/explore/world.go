package main

import (
	"maps"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

// The lengths of time are far apart, so that one can pass without the next.
const (
	tick      = time.Millisecond
	pause     = time.Second
	aWhile    = 10 * time.Second
	aLongTime = time.Hour
	lease     = 1000 * time.Hour
)

// A world is one subscription in the store, and all that GPM and the backend have of it.
type world struct {
	// The ledger keeps its ended operations too, as the store does.
	*models.Ledger
	// notes has one for each of the ledger's operations.
	notes   []note
	gpm     marketplace
	backend vendor
	// call is under way at the backend, and statement on its way to GPM.
	call      *models.Call
	statement *models.Statement
	backup    *world
	left      budget
}

// A note is what really became of an operation, whatever the store says.
type note struct {
	Applied, Refused bool
	// Restored came back from a backup. Undecided is restored work that recover left to a person, who has yet to act on it.
	Restored, Undecided bool
	// HasEnd is a stop that was asked for with an until.
	HasEnd bool
}

type marketplace struct {
	// Before is the status to go back to if an order is refused.
	Status, Before models.Status
	Ordered        models.Plan
	Modified       time.Time
	// Last is the newest order that arrived, and Waits tells whether GPM waits for the answer to it.
	Last  sent
	Waits bool
	// OutOfTouch means that a message was lost, so that the store cannot know what GPM has.
	OutOfTouch bool
	// Uncompared means that recover got no answer, so that whoever releases restored work does so blind.
	Uncompared bool
}

type sent struct {
	Kind        models.Kind
	OperationID string
}

type vendor struct {
	Status models.Status
	Plan   models.Plan
	// version is the highest that it has been sent.
	version int64
	// ByWorkflow means that each call starts a workflow of the vendor's, and WorkflowOpen that the one for the call is running.
	ByWorkflow, WorkflowOpen bool
	// CallIsApplied means that it has done the work of the call under way, and has yet to answer.
	CallIsApplied bool
	// Ahead means that it did work which a restore has made the store forget. The manual has a person compare the two.
	Ahead bool
}

func (w *world) clone() *world {
	c := *w
	if w.Ledger == nil {
		return &c
	}
	subscription := *w.Subscription
	subscription.Open, subscription.Attributes = nil, maps.Clone(w.Attributes)
	c.Ledger, c.notes = &models.Ledger{Subscription: &subscription, Now: w.Now}, slices.Clone(w.notes)
	for _, op := range w.Operations {
		c.Operations = append(c.Operations, new(*op))
	}
	for _, op := range w.Open {
		c.Open = append(c.Open, c.Operation(op.ID))
	}
	return &c
}

func (w *world) place(operationID string) int {
	return slices.IndexFunc(w.Operations, func(op *models.Operation) bool { return op.ID == operationID })
}

func (w *world) note(operationID string) *note {
	for len(w.notes) < len(w.Operations) {
		w.notes = append(w.notes, note{})
	}
	return &w.notes[w.place(operationID)]
}

// apply has the backend carry work out.
func (w *world) apply(op *models.Operation, target models.Plan) {
	b := &w.backend
	if w.note(op.ID).Applied = true; b.Status == models.Ceased {
		return
	}
	if b.Plan = target; op.Kind != models.Modify {
		b.Status = statusAfter[op.Kind]
	}
}

func (w *world) applyCall() {
	if !w.backend.CallIsApplied {
		w.apply(&w.call.Operation, w.call.Target)
	}
	w.backend.CallIsApplied = true
}

func (w *world) endCall() {
	w.call, w.backend.WorkflowOpen, w.backend.CallIsApplied = nil, false, false
}

var statusAfter = map[models.Kind]models.Status{
	models.Activate: models.Active, models.Resume: models.Active, models.Suspend: models.Suspended, models.Pause: models.Paused, models.Cease: models.Ceased,
}

// alignBackend is a person who makes the backend have what the store has.
func (w *world) alignBackend() { w.backend.Status, w.backend.Plan = w.Settled, w.Plan }

func (w *world) backendAgrees() bool {
	b := w.backend
	if w.Settled == models.Ceased {
		return b.Status == models.Ceased || b.Status == ""
	}
	return b.Status == w.Settled && (b.Status == "" || b.Plan.Equal(w.Plan))
}

func (w *world) listing() models.Listing {
	return models.Listing{Status: w.gpm.Status, Modified: w.gpm.Modified}
}

// show sets GPM's status. Nothing brings back what has ceased there, and only CEASED ends a cease.
func (w *world) show(status models.Status) {
	if g := &w.gpm; g.Status != models.Ceased && (g.Status != models.Ceasing || status == models.Ceased) {
		g.Status, g.Modified = status, w.Now
	}
}
