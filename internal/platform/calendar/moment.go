package calendar

import (
	"errors"
	"strings"
	"time"
)

// ParseMoment reads an RFC 3339 time, or a date for the start of that day in a zone.
func ParseMoment(text string, zone *time.Location) (time.Time, error) {
	text = strings.ToUpper(strings.TrimSpace(text))
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return StartOfDay(day.Year(), day.Month(), day.Day(), zone), nil
	}
	// An address turns the plus of an offset into a space.
	moment, err := time.Parse(time.RFC3339, strings.Replace(text, " ", "+", 1))
	if err != nil {
		return time.Time{}, errors.New("must be a date like 2027-03-01, or a time like 2027-03-01T09:00:00+01:00")
	}
	return moment, nil
}
