package calendar

import (
	"errors"
	"math"
	"regexp"
	"strings"
	"time"
)

var inDays = regexp.MustCompile(`^(\d+(?:\.\d+)?)d(\d.*)?$`)

// ParseDuration is [time.ParseDuration] with days of 24 hours, as in 14d or 1d12h. Letter case and spaces do not count.
func ParseDuration(text string) (time.Duration, error) {
	text = strings.ToLower(strings.ReplaceAll(text, " ", ""))
	parts := inDays.FindStringSubmatch(text)
	if parts == nil {
		return time.ParseDuration(text)
	}
	hourForEachDay, err := time.ParseDuration(parts[1] + "h")
	if err != nil {
		return 0, err
	}
	rest, err := time.ParseDuration("0s" + parts[2])
	if err != nil {
		return 0, err
	}
	if hourForEachDay > (math.MaxInt64-rest)/24 {
		return 0, errors.New("the duration is too long")
	}
	return 24*hourForEachDay + rest, nil
}
