// Package seeded runs property tests the same way each time.
package seeded

import (
	"flag"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// Check tries a property on some cases from a fixed seed. The flags -rapid.seed and -rapid.checks explore further.
// rapid reads only its flags, so tests that call this must not run in parallel with one another.
func Check(t *testing.T, cases int, property func(*rapid.T)) {
	t.Helper()
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": strconv.Itoa(cases), "rapid.nofailfile": "true"} {
		if setting := flag.Lookup(name); setting.Value.String() == setting.DefValue {
			if err := setting.Value.Set(value); err != nil {
				t.Fatal(err)
			}
			defer func() { _ = setting.Value.Set(setting.DefValue) }()
		}
	}
	rapid.Check(t, property)
}
