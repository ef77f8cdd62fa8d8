package models

import (
	"slices"
	"time"

	"github.com/google/uuid"
)

// A Trial is the time for which an offer may be used.
type Trial struct {
	Length time.Duration
	// Then is [Cease] or [Suspend].
	Then Kind
}

// planTrial notes an offer's trial when it is ordered. The time starts once the order has been carried out.
func (l *Ledger) planTrial(offerID string, catalogue Catalogue) {
	planned := slices.ContainsFunc(l.Schedule, func(each Scheduled) bool { return each.TrialOf == offerID })
	if trial := catalogue[offerID].Trial; trial != nil && !planned {
		l.schedule(Scheduled{
			ID: uuid.NewString(), Action: trial.Then, Reason: "the end of the trial", Actor: ActorBridge, TrialOf: offerID, TrialLength: trial.Length,
		})
	}
}

// RunScheduled asks for all that is due, in the order of its times. What no longer applies is dropped.
func (l *Ledger) RunScheduled(catalogue Catalogue) {
	for {
		l.tidySchedule()
		i := slices.IndexFunc(l.Schedule, func(each Scheduled) bool { return !each.Waits && !each.At.After(l.Now) })
		if i < 0 {
			return
		}
		l.run(l.Schedule[i], catalogue)
	}
}

func (l *Ledger) run(due Scheduled, catalogue Catalogue) {
	isDue := func(each Scheduled) bool { return each.ID == due.ID }
	var end *Scheduled
	if i := slices.IndexFunc(l.Schedule, endOf(due.ID)); i >= 0 {
		end = new(l.Schedule[i])
	}
	needed, err := l.mayAsk(due.Action, catalogue)
	if needed {
		l.unschedule(ActorBridge, isDue, "")
		l.ask(due.Actor, due.Action, due.Reason, true)
		l.tie(due.ID, l.newestStop())
		return
	}
	fate := "had nothing to do, because the subscription is, or is about to be, " + string(l.destination())
	if err != nil {
		fate = "was dropped: " + err.Error()
	}
	l.unschedule(ActorBridge, isDue, fate)
	// It is stopped already. That stop then lasts for as long as either was to.
	if i := slices.IndexFunc(l.Schedule, endOf(l.newestStop())); err == nil && due.Action != Resume && i >= 0 && (end == nil || end.At.After(l.Schedule[i].At)) {
		l.unschedule(ActorBridge, endOf(l.newestStop()), "was dropped, because a later "+nouns[due.Action]+" lasts longer")
		l.tie(due.ID, l.newestStop())
	}
}

// tie has the end of one stop follow it to its next stage.
func (l *Ledger) tie(from, to string) {
	l.reschedule(func(each *Scheduled) {
		if each.Ends == from {
			each.Ends = to
		}
	})
}

// noteStop is for a suspension, pause or resumption that has been carried out. Whatever was in force before it is over.
func (l *Ledger) noteStop(op *Operation) {
	l.unschedule(ActorBridge, endOf(inForce), "was dropped, because a "+op.noun()+" has come since")
	l.tie(op.ID, inForce)
}

// tidySchedule drops what has lost its point, starts a trial's time, and marks what must wait.
func (l *Ledger) tidySchedule() {
	if len(l.Schedule) == 0 {
		return
	}
	l.unschedule(ActorBridge, func(Scheduled) bool { return l.Status == Ceasing || l.Status == Ceased }, "was dropped, because the subscription ends")
	l.unschedule(ActorBridge, l.endsNothing, "was dropped, because what it was to end did not happen")
	l.unschedule(ActorBridge, l.endsNoTrial, "was dropped, because the customer has moved to another offer")
	for _, trial := range l.Schedule {
		if trial.At.IsZero() && l.Settled != "" && l.Plan.OfferID == trial.TrialOf {
			l.unschedule(ActorBridge, func(each Scheduled) bool { return each.ID == trial.ID }, "")
			trial.At = l.Now.Add(trial.TrialLength).UTC()
			l.schedule(trial)
		}
	}
	// What follows the end of a stop must not be judged before that.
	endIsWaiting := false
	l.reschedule(func(each *Scheduled) {
		each.Waits = l.mustWait(*each) || endIsWaiting && each.Action != Cease
		endIsWaiting = endIsWaiting || each.Waits && each.Ends != "" && !each.Quarantined && (each.Ends == inForce || l.isOpen(each.Ends))
	})
}

func (s *Subscription) isOpen(operationID string) bool {
	return slices.ContainsFunc(s.Open, func(op *Operation) bool { return op.ID == operationID })
}

func (s *Subscription) endsNothing(end Scheduled) bool {
	return end.Ends != "" && end.Ends != inForce && !s.isOpen(end.Ends) && !slices.ContainsFunc(s.Schedule, func(each Scheduled) bool { return each.ID == end.Ends })
}

func (s *Subscription) endsNoTrial(end Scheduled) bool {
	ordered := slices.ContainsFunc(s.Open, func(op *Operation) bool { return op.Kind == Modify && op.Plan.OfferID == end.TrialOf })
	return end.TrialOf != "" && end.TrialOf != s.Plan.OfferID && (!ordered || !end.At.IsZero())
}

func (s *Subscription) mustWait(each Scheduled) bool {
	switch {
	case each.At.IsZero(), each.Quarantined, s.Status == Activating && each.Action != Cease:
		return true
	case each.Ends != "": // An open suspension may yet be refused, or take the place of the one that this ends.
		return each.Ends != inForce || s.newestStop() != inForce
	}
	return each.TrialOf != "" && slices.ContainsFunc(s.Open, func(op *Operation) bool { return op.Kind == Modify && op.Plan.OfferID != each.TrialOf })
}

// adoptSchedule makes what a file has scheduled the subscription's own, under new ids.
func (l *Ledger) adoptSchedule() {
	ids := map[string]string{}
	l.reschedule(func(each *Scheduled) {
		id := uuid.NewString()
		if each.ID != "" {
			ids[each.ID] = id
		}
		each.ID = id
	})
	l.reschedule(func(each *Scheduled) {
		if id, scheduled := ids[each.Ends]; scheduled {
			each.Ends = id
		}
	})
	slices.SortStableFunc(l.Schedule, func(a, b Scheduled) int { return a.At.Compare(b.At) })
	l.tidySchedule()
}
