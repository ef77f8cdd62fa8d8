package models

import (
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
)

// The types of the events for what is scheduled, and for what was and will not happen.
const (
	EventScheduled   EventType = "scheduled"
	EventUnscheduled EventType = "unscheduled"
)

const (
	maxScheduled = 20
	// mayBePast allows for clocks that differ, and for a slow request.
	mayBePast = time.Minute
)

// A Scheduled is a suspension, pause, resumption or cease that is to be asked for at some time.
type Scheduled struct {
	ID     string `json:"id"`
	Action Kind   `json:"action"`
	// At is zero for the end of a trial that has yet to begin.
	At     time.Time `json:"at,omitzero"`
	Reason string    `json:"reason"`
	Actor  string    `json:"actor"`
	// Ends makes a resumption the end of one pause or suspension, and of no other. It is the id of that while it is
	// scheduled, then that of its operation, and then "in force".
	Ends string `json:"ends,omitempty"`
	// TrialOf is the offer whose trial it ends, and TrialLength how long that lasts.
	TrialOf     string        `json:"trial_of,omitempty"`
	TrialLength time.Duration `json:"trial_length,omitempty"`
	// Quarantined means that a restore brought it back, and that it waits for a person.
	Quarantined bool `json:"quarantined,omitempty"`
	// Waits means that it cannot be judged yet, even if its time has come.
	Waits bool `json:"waits,omitempty"`
}

const inForce = "in force"

// A Timing says when a request takes effect, and when that ends. Either may be zero, for now and for never.
type Timing struct{ At, Until time.Time }

// Upcoming lists what is scheduled and has its time, soonest first.
func (s *Subscription) Upcoming() []Scheduled {
	return slices.DeleteFunc(slices.Clone(s.Schedule), func(each Scheduled) bool { return each.At.IsZero() })
}

// AskFor is [Ledger.Ask] with times.
func (l *Ledger) AskFor(actor string, kind Kind, reason string, when Timing, catalogue Catalogue) (underWay bool, err error) {
	if when.At.IsZero() && when.Until.IsZero() {
		return l.Ask(actor, kind, reason, catalogue)
	}
	if err := when.Check(kind, l.Now); err != nil {
		return false, err
	}
	switch {
	case kind == Activate || kind == Modify:
		return false, conflictf("only GPM can %s a subscription", kind)
	case l.Status == Ceasing || l.Status == Ceased:
		return l.Ask(actor, kind, reason, catalogue) // It has the words for that, and a cease has nothing to do.
	case len(l.Schedule)+2 > maxScheduled:
		return false, conflictf("a subscription can have at most %d actions scheduled: cancel some", maxScheduled)
	}
	start := Scheduled{ID: uuid.NewString(), Action: kind, At: when.At.UTC(), Reason: Excerpt(reason), Actor: actor}
	var end *Scheduled
	if !when.Until.IsZero() {
		end = &Scheduled{ID: uuid.NewString(), Action: Resume, At: when.Until.UTC(), Reason: "the end of the " + nouns[kind], Actor: actor}
	}
	if !when.At.After(l.Now) {
		return l.askNow(start, end, catalogue)
	}
	if i := slices.IndexFunc(l.Schedule, start.repeats); i >= 0 {
		start = l.Schedule[i]
		l.confirmWhere(actor, func(each Scheduled) bool { return each.ID == start.ID })
	} else {
		l.schedule(start)
	}
	l.endWith(actor, start.ID, end)
	return true, nil
}

// Check refuses times that an action cannot take now.
func (t Timing) Check(kind Kind, now time.Time) error {
	switch {
	case !t.At.IsZero() && now.Sub(t.At) > mayBePast:
		return FieldErrors{"at": "is in the past: leave it out to act now"}
	case t.Until.IsZero():
	case kind != Suspend && kind != Pause:
		return FieldErrors{"until": "is only for a suspension or a pause"}
	case now.Sub(t.Until) > mayBePast:
		return FieldErrors{"until": "is in the past"}
	case !t.Until.After(t.At):
		return FieldErrors{"until": "must be later than at"}
	}
	return nil
}

func (s Scheduled) repeats(other Scheduled) bool {
	return s.Action == other.Action && s.At.Equal(other.At) && other.Ends == "" && other.TrialOf == ""
}

// askNow asks for a stop, and ties its end, if it has one, to it.
func (l *Ledger) askNow(start Scheduled, end *Scheduled, catalogue Catalogue) (underWay bool, err error) {
	needed, err := l.mayAsk(start.Action, catalogue)
	hasEnd := slices.ContainsFunc(l.Schedule, endOf(l.newestStop()))
	if err == nil && end != nil && !needed && !hasEnd && start.Action == Suspend {
		err = conflictf("it is suspended already with no end, which an until must not lift: schedule a resume instead")
	}
	if err != nil {
		return false, err
	}
	underWay = l.ask(start.Actor, start.Action, start.Reason, needed)
	if start.Action == Suspend || start.Action == Pause {
		l.endWith(start.Actor, l.newestStop(), end)
	}
	return underWay || end != nil, nil
}

// newestStop is what [Scheduled.Ends] holds for the pause or suspension that the accepted operations lead to.
func (s *Subscription) newestStop() string {
	for _, op := range slices.Backward(s.Open) {
		if op.stopsOrResumes() {
			return op.ID
		}
	}
	return inForce
}

func endOf(stop string) func(Scheduled) bool {
	return func(each Scheduled) bool { return each.Ends == stop }
}

// endWith gives a stop this end in place of any other. With nil, it has none.
func (l *Ledger) endWith(actor, stop string, end *Scheduled) {
	if i := slices.IndexFunc(l.Schedule, endOf(stop)); i >= 0 && end != nil && l.Schedule[i].At.Equal(end.At) {
		l.confirmWhere(actor, endOf(stop))
		return
	}
	l.unschedule(actor, endOf(stop), "was dropped, because a later request has another end, or none")
	if end != nil {
		end.Ends = stop
		l.schedule(*end)
	}
}

func (l *Ledger) schedule(next Scheduled) {
	l.Schedule = append(slices.Clone(l.Schedule), next)
	slices.SortStableFunc(l.Schedule, func(a, b Scheduled) int { return a.At.Compare(b.At) })
	if !next.At.IsZero() {
		message := "Scheduled the " + next.describe()
		if next.Reason != "" {
			message += " (" + next.Reason + ")"
		}
		l.record(next.Actor, EventScheduled, nil, message)
	}
}

// unschedule says in the trail what became of each, unless that is empty.
func (l *Ledger) unschedule(actor string, which func(Scheduled) bool, fate string) {
	var kept []Scheduled
	for _, each := range l.Schedule {
		if !which(each) {
			kept = append(kept, each)
		} else if fate != "" && !each.At.IsZero() {
			l.record(actor, EventUnscheduled, nil, "The "+each.describe()+" "+fate)
		}
	}
	if len(kept) != len(l.Schedule) {
		l.Schedule = kept
	}
}

// reschedule changes a copy, since the store compares the schedule with what it read.
func (l *Ledger) reschedule(change func(*Scheduled)) {
	changed := slices.Clone(l.Schedule)
	for i := range changed {
		change(&changed[i])
	}
	l.Schedule = changed
}

func (s Scheduled) describe() string {
	return fmt.Sprintf("%s for %s", nouns[s.Action], s.At.UTC().Format(time.RFC3339))
}

// Cancel drops what is scheduled under an id, and with it its end.
func (l *Ledger) Cancel(actor, id string) error {
	if !slices.ContainsFunc(l.Schedule, func(each Scheduled) bool { return each.ID == id }) {
		return ErrNotFound
	}
	l.unschedule(actor, func(each Scheduled) bool { return each.ID == id || each.Ends == id }, "was cancelled")
	return nil
}

// CanConfirm tells whether anything that a restore brought back is scheduled, and waits for a person.
func (s *Subscription) CanConfirm() bool {
	return slices.ContainsFunc(s.Schedule, func(each Scheduled) bool { return each.Quarantined })
}

// Confirm lets what a restore brought back under an id happen, or with no id all of that.
func (l *Ledger) Confirm(actor, id string) error {
	chosen := func(each Scheduled) bool { return id == "" || each.ID == id }
	switch {
	case id == "" && !l.CanConfirm():
		return conflictf("nothing that is scheduled waits to be confirmed")
	case !slices.ContainsFunc(l.Schedule, chosen):
		return ErrNotFound
	}
	l.confirmWhere(actor, chosen)
	return nil
}

func (l *Ledger) confirmWhere(actor string, which func(Scheduled) bool) {
	l.reschedule(func(each *Scheduled) {
		if each.Quarantined && which(*each) {
			each.Quarantined = false
			l.record(actor, EventScheduled, nil, "Confirmed the restored "+each.describe())
		}
	})
}
