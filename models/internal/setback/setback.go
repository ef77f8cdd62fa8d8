// Package setback is the stored retry state of a call to the backend, or of a report to GPM.
// Exported fields of package models have its types, so its name stays.
package setback

import (
	"math/bits"
	"regexp"
	"time"
)

// State is empty while nothing is in the way.
type State string

// The states, as they are stored. models.DeliveryState explains them.
const (
	Failing     State = "failing"
	CircuitOpen State = "held"
	Expedited   State = "let_through"
)

// A Setback is kept with the subscription, one for each peer.
type Setback struct {
	State State
	// At is when the work began to wait, for its back-off or for the end of an outage.
	At *time.Time
	// Kind sums the last failure up without other people's words, and Repeats counts how often in a row its cause came.
	Kind     string
	Repeats  int
	FailedAt *time.Time
	// Causes counts how often the cause was a new one.
	Causes int
	// Strikes counts the failures that came although the peer had done other work since the one before.
	Strikes int
}

// A Summary is what a workflow knows of a setback. It stays the same while the same failure repeats.
type Summary struct {
	Failure    string `json:"failure,omitempty"`
	Held       bool   `json:"held,omitempty"`
	LetThrough bool   `json:"let_through,omitempty"`
}

// Summary sums the setback up.
func (s Setback) Summary() Summary {
	return Summary{Failure: s.Kind, Held: s.State == CircuitOpen, LetThrough: s.State == Expedited}
}

// Fail notes a failure, and tells whether the trail should have it: a new cause, or the same for the 2nd, 4th, 8th… time.
// Once the cause has changed many times, only the 16th, 32nd… attempt is worth a line.
func (s *Setback) Fail(now, peerWorkedAt time.Time, attempt int, kind, cause, lastCause string) (worthALine bool) {
	if s.Repeats == 0 || kind != s.Kind || essence(cause) != essence(lastCause) {
		s.Repeats, s.Causes = 0, s.Causes+1
	}
	if s.FailedAt != nil && peerWorkedAt.After(*s.FailedAt) {
		s.Strikes++
	}
	s.State, s.At, s.FailedAt, s.Kind = Failing, &now, &now, kind
	if s.Repeats++; s.Causes > 8 {
		return Seldom(attempt)
	}
	return bits.OnesCount(uint(s.Repeats)) == 1
}

// Seldom is true for the first eight attempts, and then for the 16th, 32nd….
func Seldom(attempt int) bool { return attempt <= 8 || bits.OnesCount(uint(attempt)) == 1 }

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
