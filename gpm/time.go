package gpm

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"
)

// A Time is a moment as GPM writes it: a date, a time without a zone, or RFC 3339.
type Time struct {
	// Time takes a missing zone to be UTC. It is zero if GPM gave nothing.
	Time time.Time

	// GPM's own spelling is what gets printed, so that no zone or hour is made up.
	text   string
	parsed time.Time
}

// IsZero reports whether GPM gave no time.
func (t Time) IsZero() bool { return t.Time.IsZero() }

// String spells the time as GPM did.
func (t Time) String() string {
	if t.Time.Equal(t.parsed) {
		return t.text
	}
	return t.Time.Format(time.RFC3339Nano)
}

// MarshalJSON spells the time as GPM did.
func (t Time) MarshalJSON() ([]byte, error) { return json.Marshal(t.String()) }

// UnmarshalJSON reads any of GPM's spellings.
func (t *Time) UnmarshalJSON(data []byte) error {
	var text string
	if err := json.Unmarshal(data, &text); err != nil {
		return fmt.Errorf("%s is not a date or a time", printable(string(data)))
	}
	if text == "" {
		*t = Time{}
		return nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly, "2006-01-02T15:04:05Z0700"} {
		if parsed, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			*t = Time{Time: parsed, text: text, parsed: parsed}
			return nil
		}
	}
	return fmt.Errorf("%q is not a date or a time", printable(text))
}
