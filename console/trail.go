package console

import (
	"strconv"

	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	trailPageSize = 50
	changePreview = 10
)

// A trailPage is a part of the trail, newest first.
type trailPage struct {
	Entries []entry
	// Everything means that runs of failures and repeats are not folded.
	Everything bool
	// Older is the "before" of the next page, or 0. Paged means that there are newer events.
	Older int64
	Paged bool
}

type entry struct {
	trail.Entry
	// Changes say, for an order, what it added and removed.
	Changes []change
	// Folded counts the events of the same type that came straight before, and are not shown.
	Folded int64
	// Calls is the address of the calls behind it, if there are any.
	Calls string
}

func (c *console) readTrail(v *visit, s *models.Subscription) (trailPage, error) {
	before, err := position(v, "before", s.LastEvent+1)
	if err != nil {
		return trailPage{}, err
	}
	t := trailPage{Everything: v.FormValue("events") == "all", Paged: before <= s.LastEvent}
	var folded []models.EventType
	if !t.Everything {
		folded = []models.EventType{models.EventFailed, models.EventReportFailed, models.EventRepeated}
	}
	events, err := c.Store.EventsBefore(v.Context(), s.ID, before, trailPageSize+1, folded...)
	if err != nil {
		return t, err
	}
	described, err := trail.Describe(v.Context(), c.Store.Tables(), events)
	for i, event := range described {
		if i == trailPageSize {
			t.Older = event.Sequence + 1
			break
		}
		event.Message = v.role.Text(event.Message, s)
		t.Entries = append(t.Entries, entry{Entry: event, Changes: v.changesOf(event), Calls: v.callsBehind(event.Event)})
		if i+1 < len(events) {
			t.Entries[i].Folded = event.Sequence - events[i+1].Sequence - 1
		}
	}
	return t, err
}

// A change is the first few items of one kind that an order added or removed.
type change struct {
	Tone, Words string
	Items       []string
	More        int
}

func (v *visit) changesOf(e trail.Entry) (changes []change) {
	if e.FormerOfferID != "" {
		changes = append(changes, change{Tone: "busy", Words: "Moves from " + v.offerName(e.FormerOfferID) + " to " + v.offerName(e.OfferID)})
	}
	add := func(tone, verb string, items *models.Items) {
		for i, list := range [][]string{items.Capabilities, items.Outlets, items.Gateways} {
			if shown := min(len(list), changePreview); shown > 0 {
				words := count(len(list), []string{"capability", "outlet", "gateway"}[i], []string{"capabilities", "outlets", "gateways"}[i])
				changes = append(changes, change{tone, verb + words + ":", list[:shown], len(list) - shown})
			}
		}
	}
	if e.Added != nil {
		add("added", "Adds ", e.Added)
		add("removed", "Removes ", e.Removed)
	}
	return changes
}

// position reads a place in a list from the query.
func position(v *visit, name string, otherwise int64) (int64, error) {
	if v.FormValue(name) == "" {
		return otherwise, nil
	}
	place, err := strconv.ParseUint(v.FormValue(name), 10, 31)
	if err != nil {
		return 0, models.FieldErrors{name: "is not a place in the list"}
	}
	return int64(place), nil
}

// Tone colours the entry's mark.
func (e entry) Tone() string {
	switch e.Type {
	case models.EventFailed, models.EventReportFailed, models.EventRefused:
		return "bad"
	case models.EventDone, models.EventReported:
		return "good"
	case models.EventAccepted:
		return "busy"
	}
	return "quiet"
}
