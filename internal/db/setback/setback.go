// Package setback describes work that is due and has not got through: a call to the backend, or a report to GPM.
package setback

import (
	"math/bits"
	"regexp"
	"time"
)

// State is how such work stands. It is empty while nothing is in the way.
type State string

// The states.
const (
	// Failing work waits out its own back-off.
	Failing State = "failing"
	// Held work waits for the end of an outage.
	Held State = "held"
	// LetThrough work gets one try even during an outage: it is a probe, or a person asked for it.
	LetThrough State = "let_through"
)

// A Setback is kept with the subscription, one for each destination.
type Setback struct {
	State State
	// At is when the work last failed or was held.
	At *time.Time
	// Kind sums the last failure up without other people's words, and Repeats counts how often in a row its cause came.
	Kind    string
	Repeats int
}

// A Summary is what a workflow knows of a setback. It stays the same while the same failure repeats.
type Summary struct {
	Failure    string `json:"failure,omitempty"`
	Held       bool   `json:"held,omitempty"`
	LetThrough bool   `json:"let_through,omitempty"`
}

// Summary sums the setback up.
func (s Setback) Summary() Summary {
	return Summary{Failure: s.Kind, Held: s.State == Held, LetThrough: s.State == LetThrough}
}

// Untried tells whether the work has yet to fail by itself.
func (s Setback) Untried() bool { return s.Repeats == 0 }

// Fail notes a failure, and tells whether the trail should have it: a new cause, or the same for the 2nd, 4th, 8th… time.
func (s *Setback) Fail(now time.Time, kind, cause, lastCause string) (worthTelling bool) {
	if kind != s.Kind || essence(cause) != essence(lastCause) {
		s.Repeats = 0
	}
	s.State, s.At, s.Kind = Failing, &now, kind
	s.Repeats++
	return bits.OnesCount(uint(s.Repeats)) == 1
}

// Hold has the work wait for the end of an outage.
func (s *Setback) Hold(now time.Time) { s.State, s.At = Held, &now }

// Release ends the wait. The work takes its turn, and may be held again.
func (s *Setback) Release() { s.State, s.At = "", nil }

// LetThrough ends the wait, and has the next try go ahead of others and past an outage.
func (s *Setback) LetThrough() { s.State, s.At = LetThrough, nil }

var (
	word       = regexp.MustCompile(`[\w.:+-]+`)
	fourDigits = regexp.MustCompile(`(\d\D*){4}`)
)

// essence leaves out the words that differ each time for one cause: ids, ports and times, which have four digits or more.
func essence(cause string) string {
	return word.ReplaceAllStringFunc(cause, func(found string) string {
		if fourDigits.MatchString(found) {
			return ""
		}
		return found
	})
}
