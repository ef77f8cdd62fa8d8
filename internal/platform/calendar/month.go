package calendar

import (
	"errors"
	"strings"
	"time"
)

// StartOfDay is the first moment of a date, which in some zones is not midnight on the day that the clocks change.
func StartOfDay(year int, month time.Month, day int, zone *time.Location) time.Time {
	start := time.Date(year, month, day, 0, 0, 0, 0, zone)
	if start.Hour() > 12 { // Midnight was skipped, and this is the evening before.
		_, start = start.ZoneBounds()
	}
	return start
}

// AddDays is the start of the day that lies some days after a moment's own, in the moment's zone.
func AddDays(moment time.Time, days int) time.Time {
	return StartOfDay(moment.Year(), moment.Month(), moment.Day()+days, moment.Location())
}

// A Month is one of a time zone.
type Month struct {
	// Start is its first moment, and End that of the next month.
	Start, End time.Time
}

// MonthOf is the month of a moment, in the moment's zone.
func MonthOf(moment time.Time) Month {
	return monthIn(moment.Year(), moment.Month(), moment.Location())
}

func monthIn(year int, month time.Month, zone *time.Location) Month {
	return Month{StartOfDay(year, month, 1, zone), StartOfDay(year, month+1, 1, zone)}
}

// ParseMonth reads a month such as 2026-11.
func ParseMonth(text string, zone *time.Location) (Month, error) {
	first, err := time.Parse("2006-1", strings.TrimSpace(text))
	if err != nil || first.Year() < 1970 || first.Year() > 9000 {
		return Month{}, errors.New("must be a year and a month, such as 2026-11")
	}
	return monthIn(first.Year(), first.Month(), zone), nil
}

// Add goes forward by some months, or back.
func (m Month) Add(months int) Month {
	return monthIn(m.Start.Year(), m.Start.Month()+time.Month(months), m.Zone())
}

// Zone is the month's time zone.
func (m Month) Zone() *time.Location { return m.Start.Location() }

func (m Month) String() string { return m.Start.Format("2006-01") }

// Days gives the start of each day, and then the end of the last.
func (m Month) Days() (bounds []time.Time) {
	for day := 0; len(bounds) == 0 || bounds[len(bounds)-1].Before(m.End); day++ {
		bounds = append(bounds, AddDays(m.Start, day))
	}
	return bounds
}
