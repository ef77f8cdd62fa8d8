package sheet

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	clock = regexp.MustCompile(`^(.+?)(?:T|,? )(\d{1,2}:\d\d.*)$`)
	parts = regexp.MustCompile(`^(\d{1,4}) ?([./-]) ?(\d{1,2}) ?[./-] ?(\d{1,4})\.?$`)

	errNoDate    = errors.New("is not a date: write it as 2024-03-31, or 2024-03-31T14:30:00Z")
	errAmbiguous = errors.New("could have the day or the month first: write it as year-month-day, or as day.month.year")
	errDayCount  = errors.New("is a spreadsheet's count of days, not a date: give the column a date format, and save again")
)

// ParseTime reads the usual spellings of a date, with or without a time. Without a zone it is in UTC.
func ParseTime(text string) (time.Time, error) {
	if moment, err := time.Parse(time.RFC3339, text); err == nil {
		return moment.UTC(), nil
	}
	date, timeOfDay := strings.ToUpper(strings.Join(strings.Fields(text), " ")), "0:00"
	if split := clock.FindStringSubmatch(date); split != nil {
		date, timeOfDay = split[1], strings.ReplaceAll(split[2], " ", "")
	}
	day, err := parseDate(date)
	if err != nil {
		return day, err
	}
	timeOfDay = strings.TrimSuffix(strings.TrimSuffix(timeOfDay, "UTC"), "GMT")
	for _, layout := range []string{"15:04", "15:04:05", "3:04PM", "3:04:05PM"} {
		for _, zone := range []string{"", "Z07:00", "Z0700", "Z07"} {
			if moment, err := time.Parse(time.DateOnly+" "+layout+zone, day.Format(time.DateOnly)+" "+timeOfDay); err == nil {
				return moment.UTC(), nil
			}
		}
	}
	return time.Time{}, errNoDate
}

func parseDate(text string) (time.Time, error) {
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
		case split[2] == "." || first > 12 || first == second:
			layouts = []string{"2 1 2006", "2 1 06"}
		case second > 12:
			layouts = []string{"1 2 2006", "1 2 06"}
		default:
			return time.Time{}, errAmbiguous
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
