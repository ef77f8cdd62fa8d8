package main

import (
	"fmt"
	"slices"

	"github.com/gpmbridge/gpmbridge/models"
)

func require(holds bool, format string, args ...any) {
	if !holds {
		panic(violation(fmt.Sprintf(format, args...)))
	}
}

// checkLedger runs at every commit.
func (w *world) checkLedger() {
	for _, event := range w.Events {
		require(event.From != models.Ceased, "the status changed from CEASED to %s", event.To)
		if op := w.Operation(event.OperationID); op != nil && op.EndedAt != nil && op.EndedAt.Equal(event.At) {
			w.checkEnded(op)
		}
	}
	for i, op := range w.Open {
		require(i == 0 || op.Version > w.Open[i-1].Version, "the queue is not in the order of its versions")
	}
	require((w.WaitingSince != nil) == (w.Wait != ""), "work is unfinished since %v, and its wait code is %q", w.WaitingSince, w.Wait)
	for _, op := range w.Open {
		require(!w.note(op.ID).Undecided || op.Quarantined || w.Status == models.Ceasing, "restored work (%s) was released, though nobody decided on it", op.Kind)
	}
}

// checkEnded holds that no accepted order is dropped, unless by a later order or by a person's action on that very order.
func (w *world) checkEnded(op *models.Operation) {
	n, later := w.note(op.ID), w.Operations[w.place(op.ID)+1:]
	switch op.State {
	case models.Overtaken:
		replaced := slices.ContainsFunc(later, func(other *models.Operation) bool {
			return other.Kind == models.Cease || other.Kind == models.Modify && op.Kind == models.Modify
		})
		require(replaced || n.Restored || w.Operations[0].State == models.Refused, "an accepted %s was dropped, with no later order and no action on it", op.Kind)
	case models.Refused:
		require(n.Refused || op.Kind == models.Pause && w.Settled == models.Suspended, "an accepted %s ended as refused, though nobody refused it", op.Kind)
	}
}

// checkCall holds that the backend gets one call at a time, with versions that only rise.
func (w *world) checkCall(call *models.Call) {
	op := call.Operation
	require(w.call == nil, "a second call (%s) was begun while one is under way", op.Kind)
	require(op.Version >= w.backend.version, "the backend got version %d after version %d", op.Version, w.backend.version)
	require(!op.NeedsApproval || op.ApprovedAt != nil, "a %s that needs approval was sent without it", op.Kind)
	require(w.backend.Status != models.Ceased || op.Kind == models.Cease || w.backend.Ahead, "the backend got a %s after the cease", op.Kind)
	for _, other := range w.Open {
		require(op.Kind != models.Modify || other.Kind != models.Suspend, "a change was sent ahead of a suspension")
	}
}

func (w *world) checkReport(statement *models.Statement) {
	require(w.statement == nil, "a second report was begun while one is under way")
	require(w.gpm.Status != models.Ceased || statement.Status == models.Ceased || w.gpm.Uncompared, "GPM was told %s after CEASED", statement.Status)
	w.checkTold(statement.Status, statement.Attributes["reason"] != "")
}

// checkTold holds that GPM hears nothing false: the status is the backend's, and a plain one confirms only a change that was made.
func (w *world) checkTold(status models.Status, withReason bool) {
	require(!status.InProgress(), "GPM was told %s", status)
	// The backend may be further on than the store knows, or a person has been told that it differs.
	unsettled := slices.ContainsFunc(w.Open, func(op *models.Operation) bool { return op.Resent || w.note(op.ID).Applied })
	if w.backend.Ahead || unsettled || w.Attention.Notice != "" {
		return
	}
	require(w.backend.Status == status || status == models.Ceased && w.backend.Status == "", "GPM was told %s, but the backend has %q", status, w.backend.Status)
	answerIsLate := w.gpm.Waits && w.Now.After(w.Operation(w.gpm.Last.OperationID).AnswerBy)
	if w.gpm.Status == models.Modifying && !w.gpm.OutOfTouch && !answerIsLate && !withReason && status != models.Ceased {
		require(w.backend.Plan.Equal(w.gpm.Ordered), "GPM was told %s, and so bills for a plan that the backend does not have", status)
	}
}
