package calendar_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/platform/calendar"
)

func TestDurationMayBeInDays(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]time.Duration{"14d": 14 * 24 * time.Hour, "1 D 12h": 36 * time.Hour, "0.5d": 12 * time.Hour, "0d": 0, "90s": 90 * time.Second} {
		got, err := calendar.ParseDuration(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"d", "14", "1d1", "1d-1h", "-1d", "14days", "200000d", "1h1d"} {
		_, err := calendar.ParseDuration(text)
		assert.Error(t, err, text)
	}
}

func TestZoneIsTheSameOnEveryMachine(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]string{"": "UTC", "utc": "UTC", "Europe/Prague": "Europe/Prague", "europe/prague": "Europe/Prague"} {
		zone, err := calendar.Zone(name)
		require.NoError(t, err, name)
		assert.Equal(t, want, zone.String())
	}
	for _, name := range []string{"Local", "local", "localtime", "Prague", "+01:00", "../etc/passwd"} {
		_, err := calendar.Zone(name)
		assert.ErrorContains(t, err, "IANA", name)
	}
}
