package models

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// EventAttributes is the type of the event for attributes that were set apart from an operation.
const EventAttributes EventType = "attributes"

const maxAttributeBytes = 1 << 20

// CanSetAttributes tells whether [Ledger.SetAttributes] would take any.
func (s *Subscription) CanSetAttributes() bool { return s.Status != Ceased }

// SetAttributes merges attributes into the subscription's, and has GPM told.
func (l *Ledger) SetAttributes(actor string, attributes map[string]string) error {
	return l.ChangeAttributes(actor, attributes, nil)
}

// ChangeAttributes is [Ledger.SetAttributes] that also removes some, by name.
func (l *Ledger) ChangeAttributes(actor string, attributes map[string]string, remove []string) error {
	merged, size := maps.Clone(l.Attributes), 0
	maps.Copy(merged, attributes)
	maps.DeleteFunc(merged, func(name, _ string) bool { return slices.Contains(remove, name) })
	for name, value := range merged {
		size += len(name) + len(value)
	}
	switch _, unnamed := attributes[""]; {
	case len(attributes)+len(remove) == 0:
		return FieldErrors{"attributes": "is missing or empty"}
	case unnamed:
		return FieldErrors{"attributes": "has one with no name"}
	case size > maxAttributeBytes:
		return FieldErrors{"attributes": "would together be larger than the limit of 1 MiB"}
	case !l.CanSetAttributes():
		return conflictf("cannot set the attributes of a subscription that is %s", l.Status)
	}
	for _, name := range remove {
		if _, had := l.Attributes[name]; had {
			l.Retracted = asSet(append(slices.Clone(l.Retracted), name))
		}
	}
	l.replaceAttributes(merged)
	for _, op := range l.Open {
		if op.Verdict != nil { // It was given earlier, and must not bring an older value back when it is settled.
			verdict := *op.Verdict
			verdict.Attributes = maps.Clone(verdict.Attributes)
			maps.DeleteFunc(verdict.Attributes, func(name, _ string) bool { _, set := attributes[name]; return set || slices.Contains(remove, name) })
			op.Verdict = &verdict
		}
	}
	if l.Status != Activating && l.Status != Ceasing { // The outcome of those takes the attributes along.
		l.oweReport()
	}
	if len(attributes) > 0 {
		l.record(actor, EventAttributes, nil, "Set the attributes "+strings.Join(slices.Sorted(maps.Keys(attributes)), ", "))
	}
	if len(remove) > 0 {
		l.record(actor, EventAttributes, nil, "Removed the attributes "+strings.Join(asSet(remove), ", "))
	}
	return nil
}

// reasonAttribute carries a refusal's reason to GPM.
const reasonAttribute = "reason"

// attributesForGPM adds an empty value for each that is retracted. A reason stands for as long as its refusal does.
func (s *Subscription) attributesForGPM() map[string]string {
	if len(s.Retracted) == 0 {
		return s.Attributes
	}
	attributes := maps.Clone(s.Attributes)
	for _, name := range s.Retracted {
		stands := name == reasonAttribute && (s.RefusedChange != "" || s.Status == Ceased)
		if _, set := attributes[name]; !set && !stands {
			attributes[name] = ""
		}
	}
	return attributes
}

// noteRetracted is for a statement that GPM has accepted.
func (l *Ledger) noteRetracted(statement *Statement) {
	var left []string
	for _, name := range l.Retracted {
		if value, sent := statement.Attributes[name]; !sent || value != l.Attributes[name] {
			left = append(left, name)
		}
	}
	l.Retracted = left
}

// maxFormerBytes bounds [Subscription.FormerValues]. Past it, the oldest are forgotten.
const maxFormerBytes = 64 << 10

func (l *Ledger) replaceAttributes(attributes map[string]string) {
	former := slices.Clone(l.FormerValues)
	for _, name := range slices.Sorted(maps.Keys(l.Attributes)) {
		if value := l.Attributes[name]; value != "" && value != attributes[name] && !slices.Contains(former, value) {
			former = append(former, value)
		}
	}
	size := 0
	for i, value := range slices.Backward(former) {
		if size += len(value); size > maxFormerBytes {
			former = former[i+1:]
			break
		}
	}
	l.Attributes, l.FormerValues = attributes, former
}

// shortestSecret keeps a value such as a tenant's number from blotting out every text that happens to hold it.
const shortestSecret = 8

// quote is [Excerpt] for an error or a note that may repeat an attribute, and that is stored unencrypted.
func (s *Subscription) quote(text string) string {
	longestFirst := func(a, b string) int { return len(b) - len(a) }
	for _, value := range slices.SortedFunc(maps.Values(s.Attributes), longestFirst) {
		if len(value) >= shortestSecret {
			inJSON, _ := json.Marshal(value) // A string always marshals.
			text = strings.NewReplacer(value, "[redacted]", string(inJSON[1:len(inJSON)-1]), "[redacted]").Replace(text)
		}
	}
	return Excerpt(text)
}
