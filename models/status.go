package models

import (
	"fmt"
	"slices"
	"strings"
)

// Status is one of the seven states that GPM knows a subscription to have.
type Status string

// The seven states.
const (
	Activating Status = "ACTIVATING"
	Active     Status = "ACTIVE"
	Modifying  Status = "MODIFYING"
	Suspended  Status = "SUSPENDED"
	Paused     Status = "PAUSED"
	Ceasing    Status = "CEASING"
	Ceased     Status = "CEASED"
)

// Statuses lists the states in the order of a subscription's life.
func Statuses() []Status {
	return []Status{Activating, Active, Modifying, Suspended, Paused, Ceasing, Ceased}
}

// ParseStatus reads a status in either letter case.
func ParseStatus(text string) (Status, error) {
	status := Status(strings.ToUpper(strings.TrimSpace(text)))
	if !slices.Contains(Statuses(), status) {
		return "", fmt.Errorf("%q is not a status: use one of %v", Excerpt(text), Statuses())
	}
	return status, nil
}

// InProgress tells whether the status stands for work that has not finished.
func (s Status) InProgress() bool {
	return s == Activating || s == Modifying || s == Ceasing
}
