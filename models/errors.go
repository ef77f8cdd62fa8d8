package models

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// ErrNotFound means that there is no such subscription or operation, or that the caller may not see it.
var ErrNotFound = errors.New("not found")

// ErrBusy means that an earlier call for the same subscription may still be under way.
var ErrBusy = errors.New("an earlier call is still under way")

// A TooEarlyError means that a call or a report is held back.
type TooEarlyError struct{ Wait time.Duration }

func (e *TooEarlyError) Error() string {
	return "the call is held back until the other end is ready for it"
}

// A ConflictError is a request that the subscription's state does not allow.
type ConflictError struct{ Reason string }

func (e *ConflictError) Error() string { return e.Reason }

func conflictf(format string, args ...any) error {
	return &ConflictError{Reason: fmt.Sprintf(format, args...)}
}

// FieldErrors says what is wrong with each bad field of a request.
type FieldErrors map[string]string

func (e FieldErrors) Error() string {
	problems := make([]string, 0, len(e))
	for _, field := range slices.Sorted(maps.Keys(e)) {
		problems = append(problems, field+": "+e[field])
	}
	return strings.Join(problems, "; ")
}

// A Refusal is the vendor's final no to an operation. Its words go to GPM.
type Refusal struct {
	Reason  string            `json:"reason"`
	Details map[string]string `json:"details"`
}

func (r *Refusal) Error() string { return r.Reason }

// tidy gives the refusal a reason that is fit to keep and to send.
func (r Refusal) tidy() *Refusal {
	r.Reason = cmp.Or(Excerpt(r.Reason), "The vendor refused the order.")
	return &r
}
