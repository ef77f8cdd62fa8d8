// Package calendar has time zones, months and days as people name them.
package calendar

import (
	"errors"
	"strings"
	"time"
	_ "time/tzdata" // A container image often has no zones of its own.

	"golang.org/x/text/cases"
	"golang.org/x/text/language"
)

var errNoZone = errors.New("must be an IANA time zone, such as Europe/Prague or UTC")

// Zone finds a time zone by its IANA name. The empty name means UTC.
func Zone(name string) (*time.Location, error) {
	// These two would differ from one replica to the next.
	if strings.EqualFold(name, "Local") || strings.EqualFold(name, "localtime") {
		return nil, errNoZone
	}
	for _, spelling := range []string{name, cases.Title(language.Und).String(name), strings.ToUpper(name)} {
		if zone, err := time.LoadLocation(spelling); err == nil {
			return zone, nil
		}
	}
	return nil, errNoZone
}
