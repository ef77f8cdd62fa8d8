package sheet

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
)

var (
	withTime = regexp.MustCompile(`^(.+?)(?:T|,? )(\d{1,2}:\d\d.*)$`)
	parts    = regexp.MustCompile(`^(\d{1,4}) ?([./-]) ?(\d{1,2}) ?[./-] ?(\d{1,4})\.?$`)

	errNoDate = errors.New("is not a date: write it as 2024-03-31, or 2024-03-31T14:30:00Z")
	// ErrAmbiguous is for a date such as 03/04/2024, while its column's order is not known.
	ErrAmbiguous = errors.New("could have the day or the month first: write it as year-month-day, or as day.month.year")
	errDayCount  = errors.New("is a spreadsheet's count of days, not a date: give the column a date format, and save again")
)

// A DateOrder says whether 03/04/2024 is in April or in March.
type DateOrder int

// A column that has dates in both orders has both bits, and settles nothing.
const (
	DayFirst DateOrder = 1 << iota
	MonthFirst
)

// OrderOf is the order that a date with slashes or dashes shows, or 0.
func OrderOf(text string) DateOrder {
	date, _ := splitTime(text)
	split := parts.FindStringSubmatch(date)
	if split == nil || len(split[1]) > 2 || split[2] == "." {
		return 0
	}
	first, _ := strconv.Atoi(split[1])
	second, _ := strconv.Atoi(split[3])
	switch {
	case first > 12:
		return DayFirst
	case second > 12:
		return MonthFirst
	}
	return 0
}

func splitTime(text string) (date, timeOfDay string) {
	date = strings.ToUpper(strings.Join(strings.Fields(text), " "))
	if split := withTime.FindStringSubmatch(date); split != nil {
		return split[1], strings.ReplaceAll(split[2], " ", "")
	}
	return date, ""
}

// ParseTime reads the usual spellings of a date, with or without a time. zone is for one that names none, and order may be 0.
func ParseTime(text string, zone *time.Location, order DateOrder) (time.Time, error) {
	if moment, err := time.Parse(time.RFC3339, text); err == nil {
		return moment.UTC(), nil
	}
	date, timeOfDay := splitTime(text)
	day, err := parseDate(date, order)
	if err != nil {
		return day, err
	}
	if timeOfDay == "" {
		return calendar.StartOfDay(day.Year(), day.Month(), day.Day(), zone).UTC(), nil
	}
	timeOfDay = strings.NewReplacer("UTC", "Z", "GMT", "Z").Replace(timeOfDay)
	for _, layout := range []string{"15:04", "15:04:05", "3:04PM", "3:04:05PM"} {
		for _, offset := range []string{"", "Z07:00", "Z0700", "Z07", "-07:00Z", "-0700Z"} {
			if moment, err := time.ParseInLocation(time.DateOnly+" "+layout+offset, day.Format(time.DateOnly)+" "+timeOfDay, zone); err == nil {
				return moment.UTC(), nil
			}
		}
	}
	return time.Time{}, errNoDate
}

func parseDate(text string, order DateOrder) (time.Time, error) {
	layouts := []string{"20060102", "2 Jan 2006", "2 January 2006", "2-Jan-2006", "2-Jan-06", "Jan 2, 2006", "January 2, 2006", "Jan 2 2006", "January 2 2006", "Monday, January 2, 2006"}
	if split := parts.FindStringSubmatch(text); split != nil {
		first, _ := strconv.Atoi(split[1])
		second, _ := strconv.Atoi(split[3])
		text = split[1] + " " + split[3] + " " + split[4]
		switch {
		case len(split[1]) == 4:
			layouts = []string{"2006 1 2"}
		case split[2] == "-" && len(split[4]) < 4: // The year could be at either end.
			return time.Time{}, errNoDate
		case split[2] == "." || first > 12 || first == second || order == DayFirst && second <= 12:
			layouts = []string{"2 1 2006", "2 1 06"}
		case second > 12 || order == MonthFirst:
			layouts = []string{"1 2 2006", "1 2 06"}
		default:
			return time.Time{}, ErrAmbiguous
		}
	}
	for _, layout := range layouts {
		if day, err := time.Parse(layout, text); err == nil {
			return day, nil
		}
	}
	if days, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil && days > 10_000 && days < 100_000 {
		return time.Time{}, errDayCount
	}
	return time.Time{}, errNoDate
}
