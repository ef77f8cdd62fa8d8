package main

import "github.com/gpmbridge/gpmbridge/models"

var (
	done    = models.Outcome{Verdict: &models.Verdict{}}
	refusal = models.Outcome{Verdict: &models.Verdict{Refusal: &models.Refusal{Reason: "no"}}}
	failure = models.Outcome{Failure: "500", Backoff: pause}
)

// beginCall is enabled while another call is under way too: Temporal may run an activity twice at once.
var beginCall = &move{name: "a call is begun", enabled: attemptDue(models.PeerBackend), do: func(w *world) {
	begin := w.BeginCall
	if w.backend.ByWorkflow {
		begin = w.BeginDelegation
	}
	call, _ := begin(w.Step, lease)
	if call != nil {
		w.checkCall(call)
		w.call, w.backend.version = call, call.Operation.Version
	} else if w.Delegated != "" && w.call == nil && !w.Delivery(models.PeerBackend).Lease.After(w.Now) {
		w.EndDelegation(models.Outcome{Lost: true})
	}
}}

var (
	completeCall = answer("the backend completes the call", free, (*world).backendCan, true, done)
	// A backend that has lost its data takes nothing but a start or a cease.
	failForWant = answer("the backend lacks the subscription", free, func(w *world) bool { return !w.backendCan() }, false, failure)
)

func (w *world) backendCan() bool {
	kind := w.call.Operation.Kind
	return w.backend.Status != "" || kind == models.Activate || kind == models.Cease
}

func backendMoves() []*move {
	always := func(*world) bool { return true }
	notYetApplied := func(w *world) bool { return !w.note(w.call.Operation.ID).Applied }
	starting := func(w *world) bool { return w.call != nil && w.backend.ByWorkflow && !w.backend.WorkflowOpen }
	return []*move{
		beginCall, completeCall, failForWant,
		answer("the backend will complete it later", fault, func(w *world) bool { return !w.backend.ByWorkflow }, false, models.Outcome{}),
		answer("the backend refuses", fault, notYetApplied, false, refusal),
		answer("the backend refuses, and that is held for a person", fault, notYetApplied, false, models.Outcome{Verdict: refusal.Verdict, HoldRefusal: true}),
		answer("the vendor's workflow completes, but its result cannot be read", fault, func(w *world) bool { return w.backend.ByWorkflow && w.backendCan() }, true, models.Outcome{Unread: "encrypted"}),
		answer("the backend fails", fault, always, false, failure),
		answer("the backend asks for a pause", fault, always, false, models.Outcome{Failure: "429", RetryAfter: pause}),
		answer("the backend completes the call, but its answer is lost", fault, func(w *world) bool { return w.backendCan() && !w.backend.WorkflowOpen }, true, failure),
		answer("the vendor's workflow is cancelled, and undoes its steps", free, (*world).workflowIsUnwanted, false, models.Outcome{}),
		{name: "the vendor's workflow stays open", enabled: starting, do: func(w *world) {
			w.backend.WorkflowOpen = true
			w.EndCall(w.call, models.Outcome{StillOpen: true})
		}},
		{name: "the process crashes after starting the vendor's workflow", cost: fault, enabled: starting, do: func(w *world) {
			w.backend.WorkflowOpen = true
			w.crash()
		}},
		{
			name: "the process crashes after the backend has completed the call", cost: fault,
			enabled: func(w *world) bool { return w.call != nil && !w.backend.ByWorkflow && w.backendCan() },
			do: func(w *world) {
				w.applyCall()
				w.crash()
			},
		},
	}
}

func (w *world) workflowIsUnwanted() bool {
	op := w.Operation(w.call.Operation.ID)
	rejected := op.Verdict != nil && op.Verdict.Refusal != nil
	return w.backend.WorkflowOpen && !w.backend.CallIsApplied && (rejected || op.ID != w.Step.OperationID && op.State != models.Done && op.Verdict == nil)
}

func answer(name string, c cost, possible func(*world) bool, applies bool, outcome models.Outcome) *move {
	// The end of the vendor's workflow is found by an attempt, so one must be due.
	enabled := func(w *world) bool {
		return w.call != nil && possible(w) && (!w.backend.WorkflowOpen || beginCall.enabled(w))
	}
	return &move{name: name, cost: c, enabled: enabled, do: func(w *world) {
		if applies {
			w.applyCall()
		} else if outcome.Verdict != nil {
			w.note(w.call.Operation.ID).Refused = true
		}
		if w.backend.WorkflowOpen {
			w.EndDelegation(outcome)
		} else {
			w.EndCall(w.call, outcome)
		}
		w.endCall()
	}}
}
