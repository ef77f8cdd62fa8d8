package timeline

import (
	"cmp"
	"regexp"
	"strings"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

var (
	layouts = []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateTime, "2006-01-02 15:04", time.DateOnly}
	// A plus that was not percent-encoded arrives as a space.
	lostPlus = regexp.MustCompile(`^(.+T.+) (\d\d:\d\d)$`)
)

// ReadSpan reads since, until and cursor. A date or a time without a zone is in zone, where nil means UTC.
func ReadSpan(given func(name string) string, zone *time.Location, limit int, problems models.FieldErrors) Span {
	read := func(name string) time.Time {
		text := lostPlus.ReplaceAllString(strings.ToUpper(strings.TrimSpace(given(name))), "$1+$2")
		for _, layout := range layouts {
			if at, err := time.ParseInLocation(layout, text, cmp.Or(zone, time.UTC)); err == nil {
				return at
			}
		}
		if text != "" {
			problems[name] = "must be a date or a time, such as 2026-11-30 or 2026-11-30T14:03:00Z"
		}
		return time.Time{}
	}
	span := Span{Since: read("since"), Until: read("until"), Cursor: given("cursor"), Limit: limit}
	if !span.Until.IsZero() && span.Until.Before(span.Since) {
		problems["until"] = "is before since"
	}
	return span
}
