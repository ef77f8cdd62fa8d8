package models

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Correct puts right a subscription that was imported with mistakes, and tells neither GPM nor the backend. It is for gpmbridge import.
//
// trail needs one event of each type and actor that the subscription's own has. Correct returns what differs, in words, also
// when it refuses. It never undoes what has happened here since the import.
func (l *Ledger) Correct(right *Subscription, trail []Event) (differences []string, err error) {
	if l.ErasedAt != nil || right.ErasedAt != nil {
		if l.ErasedAt != nil && right.ErasedAt != nil {
			return nil, nil
		}
		return []string{"erased_at"}, conflictf("an import neither erases a customer nor brings one back")
	}
	if differences = l.differencesFrom(right); len(differences) == 0 {
		return nil, nil
	}
	if err := l.mayCorrect(right, trail); err != nil {
		return differences, err
	}
	l.SpeltID, l.Location, l.Market, l.BusinessID, l.CompanyKey = right.SpeltID, right.Location, right.Market, right.BusinessID, right.CompanyKey
	l.replaceAttributes(right.Attributes)
	l.Plan, l.Settled, l.Version = right.Plan, right.Status, max(l.Version, right.Version)
	l.record(ActorBridge, EventCorrected, nil, "Corrected by an import: "+strings.Join(differences, "; "))
	if l.StartedAt = right.StartedAt; right.CeasedAt != nil || right.Status != Ceased {
		l.CeasedAt = right.CeasedAt
	}
	return differences, nil
}

func (s *Subscription) mayCorrect(right *Subscription, trail []Event) error {
	has := func(types ...EventType) bool {
		return slices.ContainsFunc(trail, func(e Event) bool { return slices.Contains(types, e.Type) })
	}
	isOrder := func(e Event) bool { return e.Actor == ActorGPM && (e.Type == EventAccepted || e.Type == EventRepeated) }
	switch {
	case !has(EventImported):
		return conflictf("it came by an order from GPM, not by an import")
	case slices.ContainsFunc(trail, isOrder):
		return conflictf("GPM has sent an order for it since its import")
	case s.WaitingSince != nil:
		return conflictf("it has unfinished work")
	case has(EventAccepted, EventReported, EventRecovered) && (s.Settled != right.Status || differ(s.CeasedAt, right.CeasedAt)):
		return conflictf("it was acted on since its import, so the file must give its status and ceased_at as they are now")
	case has(EventAttributes, EventDone) && !maps.Equal(s.Attributes, right.Attributes):
		return conflictf("its attributes may have been set since its import, so the file must give them as they are now, or leave their columns out")
	}
	return nil
}

func (s *Subscription) differencesFrom(right *Subscription) (differences []string) {
	for _, field := range [][3]string{
		{"id", s.GPMID(), right.GPMID()}, {"location", s.Location, right.Location}, {"market", s.Market, right.Market},
		{"business_id", s.BusinessID, right.BusinessID}, {"company_key", s.CompanyKey, right.CompanyKey},
		{"offer_id", s.Plan.OfferID, right.Plan.OfferID}, {"status", string(s.Status), string(right.Status)},
		{"version", strconv.FormatInt(s.Version, 10), strconv.FormatInt(max(s.Version, right.Version), 10)}, // Versions only rise.
	} {
		if field[1] != field[2] {
			differences = append(differences, fmt.Sprintf("%s: %s → %s", field[0], field[1], field[2]))
		}
	}
	added, removed := right.Plan.Without(s.Plan), s.Plan.Without(right.Plan)
	differences = slices.Concat(differences,
		listDifference("capabilities", added.Capabilities, removed.Capabilities),
		listDifference("outlets", added.Outlets, removed.Outlets), listDifference("gateways", added.Gateways, removed.Gateways),
		timeDifference("started_at", &s.StartedAt, &right.StartedAt), timeDifference("ceased_at", s.CeasedAt, right.CeasedAt))
	for _, name := range asSet(slices.AppendSeq(slices.Collect(maps.Keys(s.Attributes)), maps.Keys(right.Attributes))) {
		was, had := s.Attributes[name]
		switch value, has := right.Attributes[name]; { // The values may be secrets.
		case !has:
			differences = append(differences, "attributes."+name+": removed")
		case !had || value != was:
			differences = append(differences, "attributes."+name+": a new value")
		}
	}
	return differences
}

func listDifference(name string, added, removed []string) (differences []string) {
	const few = 10
	for i, list := range [][]string{added, removed} {
		if len(list) > few {
			list = append(list[:few:few], fmt.Sprintf("and %d more", len(list)-few))
		}
		if len(list) > 0 {
			differences = append(differences, fmt.Sprintf("%s: %s %s", name, []string{"adds", "removes"}[i], strings.Join(list, " ")))
		}
	}
	return differences
}

func timeDifference(name string, was, right *time.Time) []string {
	if !differ(was, right) {
		return nil
	}
	text := func(t *time.Time) string {
		if t == nil {
			return "none"
		}
		return t.UTC().Format(time.RFC3339)
	}
	return []string{fmt.Sprintf("%s: %s → %s", name, text(was), text(right))}
}

// differ allows for a workbook, which keeps whole seconds.
func differ(a, b *time.Time) bool {
	return (a == nil) != (b == nil) || a != nil && a.Sub(*b).Abs() >= time.Second
}
