package main

import (
	"fmt"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/models"
)

var input = access.Input{Actor: "ops", Reason: "no", Attributes: map[string]string{"a": "b"}, Catalogue: catalogue}

// actionMoves has one for each row of the real table, and for an action on an operation one for each of the first places in the queue.
func actionMoves() (all []*move) {
	for _, a := range access.Actions {
		if !a.OnOperation {
			all = append(all, &move{name: "somebody asks for " + a.Name, cost: action, enabled: func(w *world) bool { return w.takes(a, nil) }, do: func(w *world) { w.act(a, nil) }})
			continue
		}
		for place := range 3 {
			all = append(all, &move{
				name: fmt.Sprintf("somebody asks to %s open operation %d", a.Name, place+1), cost: action,
				enabled: func(w *world) bool { return place < len(w.Open) && w.takes(a, w.Open[place]) }, do: func(w *world) { w.act(a, w.Open[place]) },
			})
		}
	}
	resend, _ := access.ActionNamed("resend")
	return append(all, &move{
		name: "the backend loses its data, and somebody asks for resend", cost: action,
		enabled: func(w *world) bool { return w.CanResend() && w.call == nil && w.Status != models.Ceased },
		do: func(w *world) {
			w.backend.Status = ""
			w.act(resend, nil)
		},
	})
}

// takes also lets the vendor ask again for what a restore brought back, which no button offers.
func (w *world) takes(a access.Action, op *models.Operation) bool {
	again := len(w.Open) > 0 && w.Open[len(w.Open)-1].Quarantined && string(w.Open[len(w.Open)-1].Kind) == a.Name
	return again || a.Applies(w.Subscription, op, input)
}

// act also does what a person who takes the action vouches for.
func (w *world) act(a access.Action, op *models.Operation) {
	notice, applies, offered := w.Attention.Notice, a.Applies(w.Subscription, op, input), w.Waits()
	if _, err := a.Apply(w.Ledger, op, input); err != nil {
		require(!applies, "%s is offered, and then refused: %v", a.Name, err)
		return
	}
	for _, open := range w.Open {
		if open == op || a.Name == "retry" {
			w.note(open.ID).Undecided = false
		}
	}
	w.noteAsked(models.Kind(a.Name))
	switch {
	case a.Name == "complete":
		// Whoever does work by hand lets the backend finish what it is doing first.
		if w.call != nil && w.backendCan() {
			w.applyCall()
		}
		plan := w.backend.Plan
		if w.backend.Status == "" || op.Kind == models.Modify {
			plan = op.Against(w.Plan).Target
		}
		w.apply(op, plan)
		if op.Kind == models.Modify && w.backend.Status == "" {
			w.backend.Ahead = true // Nobody can change what is not there.
		}
	case a.Name == "reject":
		// Whoever rejects work has looked at the backend, and undone there what an attempt left.
		if n := w.note(op.ID); n.Applied {
			n.Applied = false
			w.alignBackend()
		}
		w.note(op.ID).Refused = true
	case a.Name == "dismiss" && (notice != "" && w.Attention.Notice == "" || offered[0].Code == "restored"):
		w.alignBackend() // Both times, the advice is to look at the backend first.
	}
}

// noteAsked is for a request that may repeat what a restore brought back.
func (w *world) noteAsked(kind models.Kind) {
	for _, open := range w.Open {
		if n := w.note(open.ID); open.Kind == kind {
			n.Undecided, n.Restored = false, n.Restored && open != w.Open[len(w.Open)-1] // It is wanted now.
		}
	}
}
