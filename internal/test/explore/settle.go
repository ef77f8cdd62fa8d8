package main

import (
	"slices"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
)

// healthySteps are in the order in which settle prefers them.
var healthySteps = slices.Concat([]*move{answerGPM, acceptReport, completeCall, failForWant, timePasses}, outageEnds, []*move{beginCall, beginReport, runScheduled})

// settle holds that healthy peers and the advised actions lead to all three sides agreeing, or to a flag that stays.
func (w *world) settle(did func(name string)) {
	const enough = 100
	flags := 0
	for range enough {
		if w.backend.Status == "" && w.Settled != "" && (w.Attention.Notice != "" || w.backend.Ahead) {
			w.alignBackend() // A backend that lacks the subscription is healthy only once a person has seen to the notice, or to the restore.
		}
		if i := slices.IndexFunc(healthySteps, func(m *move) bool { return m.enabled(w) }); i >= 0 {
			did(healthySteps[i].name)
			w.make(healthySteps[i])
		} else if advised := w.advice(); advised != nil {
			did(advised.name)
			w.make(advised)
		} else {
			require(w.WaitingSince == nil && w.Attention.Since == nil, "no advised action ends the wait %q, or the attention %q", w.Wait, w.Attention.Cause)
			did(reconcile.name)
			if w.make(reconcile); w.Attention.Since != nil {
				flags++
			}
			if w.WaitingSince == nil && w.Attention.Since == nil || flags > 2 {
				w.checkAgreement()
				return
			}
		}
	}
	require(false, "the work never ends")
}

// advice is the first action that the product advises and offers.
func (w *world) advice() *move {
	for _, wait := range w.Waits() {
		for _, name := range wait.Actions {
			a, _ := access.ActionNamed(name)
			if op := a.Target(w.Subscription); a.Applies(w.Subscription, op, input) {
				return &move{name: "somebody follows the advice for " + string(wait.Code) + ": " + name, do: func(w *world) { w.act(a, op) }}
			}
		}
	}
	return nil
}

func (w *world) checkAgreement() {
	require(w.gpm.Status == w.Status || w.Attention.Since != nil, "GPM shows %s, but it is %s here, and nothing is flagged", w.gpm.Status, w.Status)
	require(w.backendAgrees() || w.backend.Ahead, "the backend has %q %v, but the store has %s %v, and nothing is flagged",
		w.backend.Status, w.backend.Plan, w.Status, w.Plan)
}
