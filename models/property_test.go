package models_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/gpmbridge/gpmbridge/internal/test/seeded"
	"github.com/gpmbridge/gpmbridge/models"
)

// A world is a ledger with what GPM and the backend have seen of it. A call's
// beginning and its end are separate moves, so anything can come between them.
type world struct {
	*desk
	gpm         models.Status
	unanswered  []models.Receipt
	call        *models.Call
	statement   *models.Statement
	sentVersion int64
}

func TestAnyInterleavingEndsInAgreementOrAttention(t *testing.T) {
	seeded.Check(t, 20000, func(t *rapid.T) {
		w := &world{desk: newDesk(t, drawRequest(t)), gpm: models.Activating}
		w.hear(w.started)
		t.Repeat(map[string]func(*rapid.T){
			"order": w.order, "answer": w.answer, "vendor": w.vendor, "operator": w.operator,
			"backend": w.backend, "backend again": w.backend, "report": w.reporter,
			"crash": func(*rapid.T) { w.call, w.statement, w.Now = nil, nil, w.Now.Add(lease) },
			"":      func(*rapid.T) { w.Balance(); w.Now = w.Now.Add(time.Millisecond) },
		})
		w.calmDown(t)

		var status models.Status
		for i, event := range w.Events {
			require.EqualValues(t, i+1, event.Sequence)
			if event.To != "" {
				require.Equal(t, status, event.From)
				require.NotEqual(t, models.Ceased, status)
				status = event.To
			}
		}
		require.Equal(t, w.Status, status)
		if w.WaitingSince != nil {
			require.NotEmpty(t, w.Attention.Reason, "work is left, and nobody is told: %s", w.Holdup())
		} else {
			require.Equal(t, w.Status, w.gpm)
		}
	})
}

func drawRequest(t *rapid.T) models.Request {
	return models.Request{
		SyncWait:  rapid.SampledFrom([]time.Duration{0, time.Second}).Draw(t, "sync_wait"),
		Catalogue: models.Catalogue{"offer": {Approval: rapid.IntRange(0, 5).Draw(t, "approval") == 5}},
	}
}

// order waits for the last answer first, as GPM has to before it knows the subscription or its state.
func (w *world) order(t *rapid.T) {
	w.answer(t)
	if rapid.IntRange(0, 9).Draw(t, "cease") == 9 {
		w.gpm = w.gpmUnlessCeased(models.Ceasing)
		w.hear(w.Cease(drawRequest(t)))
		return
	}
	receipt, err := w.Modify(planFor(rapid.SampledFrom([]string{"A", "B", "C"}).Draw(t, "outlet")), drawRequest(t))
	if err == nil {
		w.hear(receipt)
	}
}

func (w *world) gpmUnlessCeased(status models.Status) models.Status {
	if w.gpm == models.Ceased {
		return models.Ceased
	}
	return status
}

func (w *world) answer(*rapid.T) {
	for _, receipt := range w.unanswered {
		w.hear(w.StopWaiting(w.Operation(receipt.OperationID)))
	}
	w.unanswered = nil
}

func (w *world) hear(receipt models.Receipt) {
	switch starting, ceasing := w.gpm == models.Activating, w.gpm == models.Ceasing; receipt.Answer {
	case models.AnswerUndecided:
		w.unanswered = append(w.unanswered, receipt)
	case models.AnswerDone:
		if w.gpm = w.gpmUnlessCeased(models.Active); ceasing {
			w.gpm = models.Ceased
		}
	case models.AnswerAccepted:
		if !starting && !ceasing {
			w.gpm = w.gpmUnlessCeased(models.Modifying)
		}
	case models.AnswerRefused:
		if receipt.OperationID == w.started.OperationID {
			w.gpm = models.Ceased
		}
	}
}

func (w *world) vendor(t *rapid.T) {
	kinds := []models.Kind{models.Suspend, models.Pause, models.Resume, models.Suspend, models.Resume, models.Cease}
	kind, version := rapid.SampledFrom(kinds).Draw(t, "kind"), w.Version
	possible := w.CanAsk(kind, nil)
	_, _ = w.Ask("ops", kind, "", nil)
	require.Equal(t, possible, w.Version > version)

	w.Balance()
	changeAhead := false
	for i, op := range w.Open {
		require.True(t, i == 0 || op.Version > w.Open[i-1].Version, "the queue is out of order")
		require.False(t, changeAhead && op.Kind != models.Modify && op.Kind != models.Cease, "the %s waits for a change", op.Kind)
		changeAhead = changeAhead || op.Kind == models.Modify && op.Verdict == nil
	}
}

func (w *world) operator(t *rapid.T) {
	action := rapid.SampledFrom([]string{"retry", "dismiss", "approve", "complete", "reject"}).Draw(t, "action")
	op, events := rapid.SampledFrom(w.Operations).Draw(t, "operation"), len(w.Events)
	var possible bool
	switch action {
	case "retry":
		possible, _ = w.CanRetry(), w.Retry("ops")
	case "dismiss":
		possible, _ = w.CanDismiss(), w.Dismiss("ops")
	case "approve":
		possible, _ = w.CanApprove(op), w.Approve("ops", op)
	case "complete":
		possible, _ = w.CanComplete(op), w.Complete("ops", op, nil)
	case "reject":
		possible, _ = w.CanReject(op), w.Reject("ops", op, models.Refusal{})
	}
	require.Equal(t, possible, len(w.Events) > events, "the button for %s and its effect disagree", action)
}

func (w *world) backend(t *rapid.T) {
	w.advanceCall(t, rapid.SampledFrom([]models.Outcome{done(), done(), {}, {Failure: "500"}, refused("No.")}).Draw(t, "outcome"))
}

func (w *world) advanceCall(t *rapid.T, outcome models.Outcome) {
	if w.call != nil {
		w.end(w.call, outcome)
		w.call = nil
	} else if w.call = w.begin(); w.call != nil {
		require.GreaterOrEqual(t, w.call.Operation.Version, w.sentVersion)
		w.sentVersion = w.call.Operation.Version
		if w.call.Operation.Kind != models.Modify {
			require.Equal(t, w.Plan, w.call.Target, "only a change carries a plan that is not in force")
		}
	}
}

func (w *world) reporter(t *rapid.T) {
	w.advanceReport(t, rapid.SampledFrom([]models.Reply{{}, {}, {Failure: "503"}, {Failure: "403", Forbidden: true}}).Draw(t, "reply"))
}

func (w *world) advanceReport(t *rapid.T, reply models.Reply) {
	if w.statement == nil {
		var err error
		w.statement, err = w.BeginReport(w.Progress().Report, lease)
		if err != nil {
			require.ErrorAs(t, err, new(*models.TooEarlyError))
		}
		return
	}
	require.False(t, w.statement.Status.InProgress())
	if reply.Failure == "" {
		require.Equal(t, w.gpmUnlessCeased(w.statement.Status), w.statement.Status, "GPM heard another status after CEASED")
		if w.gpm != models.Ceasing || w.statement.Status == models.Ceased {
			w.gpm = w.statement.Status
		}
	}
	w.EndReport(w.statement, reply)
	w.statement = nil
}

// calmDown stops the faults, and has people do what waits for them, short of mending a refusal.
func (w *world) calmDown(t *rapid.T) {
	w.answer(t)
	for range 4*len(w.Open) + 8 {
		for _, op := range w.Open[:min(1, len(w.Open))] {
			if w.CanApprove(op) {
				require.NoError(t, w.Approve("ops", op))
			} else if op.State == models.Deferred && w.CanComplete(op) {
				require.NoError(t, w.Complete("ops", op, nil))
			}
		}
		w.Balance()
		w.advanceCall(t, done())
		w.advanceReport(t, models.Reply{})
	}
	w.Balance()
}
