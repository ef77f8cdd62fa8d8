package main

import (
	"slices"

	"github.com/gpmbridge/gpmbridge/models"
)

// farOff is later than any amount of waiting in a run, so that only a move makes a time come.
const farOff = 100 * lease

func dateMoves() []*move {
	ask := func(name string, kind models.Kind, at, until bool) *move {
		running := func(w *world) bool { return w.Status != models.Ceasing && w.Status != models.Ceased }
		return &move{name: "somebody asks for " + name, cost: action, enabled: running, do: func(w *world) {
			var when models.Timing
			if at {
				when.At = w.Now.Add(farOff)
			}
			if until {
				when.Until = w.Now.Add(2 * farOff)
			}
			before := len(w.Operations)
			if _, err := w.AskFor("ops", kind, "", when, catalogue); err == nil && !at {
				w.noteAsked(kind)
				for _, op := range w.Operations[before:] {
					w.note(op.ID).HasEnd = true
				}
				if stop := w.newestStop(); stop != nil && kind == models.Pause { // A pause that is there already takes the end.
					w.note(stop.ID).HasEnd = true
				}
			}
		}}
	}
	anyScheduled := func(w *world) bool { return len(w.Upcoming()) > 0 }
	return []*move{
		ask("a pause with an end", models.Pause, false, true),
		ask("a suspension with an end", models.Suspend, false, true),
		ask("a later suspension with an end", models.Suspend, true, true),
		ask("a later cease", models.Cease, true, false),
		{name: "somebody cancels what is scheduled next", cost: action, enabled: anyScheduled, do: func(w *world) {
			require(w.Cancel("ops", w.Upcoming()[0].ID) == nil, "what is scheduled cannot be cancelled")
		}},
		{name: "a scheduled time comes", enabled: func(w *world) bool { return w.nextTime() >= 0 }, do: func(w *world) {
			w.Schedule = slices.Clone(w.Schedule)
			w.Schedule[w.nextTime()].At = w.Now
		}},
		runScheduled,
	}
}

func (w *world) nextTime() int {
	return slices.IndexFunc(w.Schedule, func(each models.Scheduled) bool { return each.At.After(w.Now) })
}

// newestStop is the last suspension, pause or resumption that was carried out or may yet be.
func (w *world) newestStop() *models.Operation {
	for _, op := range slices.Backward(w.Operations) {
		stops := op.Kind == models.Suspend || op.Kind == models.Pause || op.Kind == models.Resume
		if stops && !op.Resent && (op.EndedAt == nil || op.State == models.Done) {
			return op
		}
	}
	return nil
}

// runScheduled holds that an end lifts only its own stop, that a trial outlasts an open change, and that nothing restored runs unconfirmed.
var runScheduled = &move{
	name: "what is due is run",
	enabled: func(w *world) bool {
		return slices.ContainsFunc(w.Schedule, func(each models.Scheduled) bool { return !each.Waits && !each.At.After(w.Now) })
	},
	do: func(w *world) {
		before, stop, opened, moving := w.Schedule, w.newestStop(), len(w.Operations), w.Target().OfferID != w.Plan.OfferID
		w.RunScheduled(catalogue)
		for _, op := range w.Operations[opened:] {
			cause := slices.IndexFunc(before, func(each models.Scheduled) bool {
				return each.Action == op.Kind && each.Reason == op.Reason && !each.At.After(w.Now) && !each.Quarantined
			})
			require(cause >= 0, "a %s was asked for that was not due, or not confirmed", op.Kind)
			require(before[cause].TrialOf == "" || !moving && before[cause].TrialOf == w.Plan.OfferID, "a trial ended although the customer moves to another offer")
			require(before[cause].Ends == "" || stop != nil && w.note(stop.ID).HasEnd, "an until lifted a stop that did not come with one")
			w.note(op.ID).HasEnd, stop = before[cause].TrialOf == "", op
		}
	},
}
