// Package trail works out what follows from subscriptions' trails: what each order changed, the monthly statement,
// and the figures. None of it costs an order anything when it is accepted or carried out.
package trail

import (
	"cmp"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/histories"
	"github.com/gpmbridge/gpmbridge/models"
)

// A planInForce is not known, but estimated, where format 1 lost it.
type planInForce struct {
	*histories.Plan
	known bool
}

// firstPlan is the one that the subscription began with. Format 1 lost it to the first change, whose plan then takes its place.
func firstPlan(h *histories.History) planInForce {
	for _, m := range h.Milestones {
		switch {
		case m.Replaced != nil:
			return planInForce{m.Replaced, true}
		case m.Plan != nil:
			return planInForce{m.Plan, false}
		}
	}
	return planInForce{h.Plan, true}
}

// planBefore is the one in force just before the first milestone that meets a condition, or after all of them.
func planBefore(h *histories.History, reached func(histories.Milestone) bool) planInForce {
	plan := firstPlan(h)
	for _, m := range h.Milestones {
		if reached(m) {
			break
		}
		if m.Plan != nil { // This also holds for a change that was completed after it had been superseded.
			plan = planInForce{m.Plan, true}
		}
	}
	return plan
}

// usePseudonyms puts numbers where an erasure has left no MIDs.
func usePseudonyms(h *histories.History) {
	if h.Pseudonyms == nil {
		return
	}
	replace := func(stored *histories.Plan, numbered *models.Plan) {
		if stored != nil && numbered != nil {
			*stored = histories.Plan{Plan: *numbered}
		}
	}
	replace(h.Plan, &h.Pseudonyms.Last)
	for _, m := range h.Milestones {
		replace(m.Plan, h.Pseudonyms.Target[m.OperationID])
		replace(m.Replaced, h.Pseudonyms.Replaced[m.OperationID])
	}
}

// A period is a time in which a subscription had one settled status and one plan. The last one lasts until now.
type period struct {
	from, until time.Time
	// previous is the status before it, and empty in the first period.
	status, previous models.Status
	plan             planInForce
	// importedAt is set if the period began with an import. What it says of the time before that is an estimate.
	importedAt time.Time
}

// periodsOf begins when the subscription came into service or was refused. It leaves out what lies after now.
func periodsOf(h *histories.History, now time.Time) (periods []period) {
	current := period{plan: firstPlan(h)}
	for i, m := range h.Milestones {
		next := period{from: m.At, status: statusAfter(m, current.status), previous: current.status, plan: current.plan}
		if m.Plan != nil {
			next.plan = planInForce{m.Plan, true}
		}
		switch {
		case m.Type == models.EventImported:
			periods = importedPeriods(h, i, current.plan)
			current = periods[len(periods)-1]
		case next.status != "" && (next.status != current.status || next.plan != current.plan):
			periods, current = append(periods, next), next
		}
	}
	periods = slices.DeleteFunc(periods, func(p period) bool { return p.from.After(now) })
	for i := range periods {
		p := &periods[i]
		switch {
		case i == len(periods)-1:
			p.until = now.Add(time.Nanosecond)
		case p.importedAt.IsZero():
			// Replicas' clocks differ, and what held between two milestones did hold for a moment.
			p.until = later(periods[i+1].from, p.from.Add(time.Nanosecond))
		default:
			p.until = later(periods[i+1].from, p.from)
		}
	}
	return periods
}

// importedPeriods goes by the file's dates, and by its status as last corrected. One that had ceased is taken to have been active until then.
func importedPeriods(h *histories.History, importIndex int, plan planInForce) []period {
	imported := h.Milestones[importIndex]
	first := period{from: h.StartedAt, status: imported.ToStatus, plan: plan, importedAt: imported.At}
	for _, m := range h.Milestones[importIndex:] {
		if m.Type == models.EventCorrected && m.ToStatus != "" {
			first.status = m.ToStatus
		}
	}
	if first.status != models.Ceased {
		return []period{first}
	}
	ceased := period{from: later(*cmp.Or(h.CeasedAt, &imported.At), h.StartedAt), status: models.Ceased, previous: models.Active, plan: plan}
	first.status = models.Active
	return []period{first, ceased}
}

// statusAfter is the status without the work in progress. An event's own status will not do:
// it stays MODIFYING when a suspension goes ahead of a change.
func statusAfter(m histories.Milestone, settled models.Status) models.Status {
	switch {
	case isRefusedStart(m) && settled == "":
		return models.Ceased
	case m.Type != models.EventDone || m.State != models.Done || settled == models.Ceased:
		return settled
	case m.Kind == models.Cease:
		return models.Ceased
	case m.Kind == models.Suspend:
		return models.Suspended
	case m.Kind == models.Pause && settled != models.Suspended:
		return models.Paused
	case m.Kind == models.Resume, m.Kind == models.Activate && settled == "": // A later activation only resends.
		return models.Active
	}
	return settled
}

func isRefusedStart(m histories.Milestone) bool {
	return m.Type == models.EventRefused && m.Kind == models.Activate
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}
