package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNoFaultWithinASmallBound(t *testing.T) {
	states, found := search(budget{order: 2, action: 2, fault: 2, backup: 1, total: 2}, func(int, int) {})
	if found != nil {
		t.Fatal(found)
	}
	assert.Greater(t, states, 20_000)
}

// Each case compiles the search against a copy of one file of package models, in which one rule is broken.
func TestSearchFindsARuleThatWasBrokenOnPurpose(t *testing.T) {
	if testing.Short() {
		t.Skip("it compiles a program for each case")
	}
	for name, c := range map[string]struct{ file, rule, broken, bounds, finds string }{
		"dismiss drops the orders since a restore too": {
			"quarantine.go", "restored := l.restored()\n\tfor", "restored := slices.Clone(l.Open)\n\tfor",
			"-orders=1 -actions=0 -faults=1", "an accepted modify was dropped",
		},
		"a call needs no lease": {
			"delivery.go", "case l.Now.Before(d.Lease):", "case peer == PeerGPM && l.Now.Before(d.Lease):",
			"-total=0", "a second call",
		},
		"work that others go ahead of keeps its version": {
			"queue.go", "op.Version, op.Passed = l.Version, true", "op.Passed = true",
			"-orders=1 -actions=1 -faults=0 -backups=0", "not in the order of its versions",
		},
		"a 200 is given for a change to a suspended subscription": {
			"settling.go", "l.status(l.Open[1:]) == statusMeantBy200(op.Kind)", "len(l.Open) == 1",
			"-orders=1 -actions=1 -faults=0 -backups=0", "GPM was told ACTIVE, but the backend has",
		},
		"a report goes out though GPM has ended it": {
			"report.go", " || s.endedAtGPM() ||", " ||",
			"-orders=0 -actions=0 -faults=1 -backups=0", "after CEASED",
		},
		"a dismissed change is reported with no reason": {
			"retry.go", "l.Report.Reason = change.Refusal.Reason", "",
			"-orders=1 -actions=1 -faults=1 -backups=0", "bills for a plan",
		},
		"a failing suspension never gives way to a resend": {
			"queue.go", ", op.stopsOrResumes() && other.isResentStart():", ":",
			"-orders=0 -actions=2 -faults=1 -backups=0", "the work never ends",
		},
	} {
		t.Run(name, func(t *testing.T) {
			path, err := filepath.Abs("../../../models/" + c.file)
			assert.NoError(t, err)
			source, err := os.ReadFile(path)
			if !assert.NoError(t, err) || !assert.Equal(t, 1, strings.Count(string(source), c.rule), "the rule has moved") {
				return
			}
			copied, overlay := filepath.Join(t.TempDir(), c.file), filepath.Join(t.TempDir(), "overlay.json")
			replacements, _ := json.Marshal(map[string]any{"Replace": map[string]string{path: copied}})
			assert.NoError(t, os.WriteFile(copied, []byte(strings.Replace(string(source), c.rule, c.broken, 1)), 0o600))
			assert.NoError(t, os.WriteFile(overlay, replacements, 0o600))

			said, err := exec.CommandContext(t.Context(), "go", append([]string{"run", "-overlay", overlay, "."}, strings.Fields(c.bounds)...)...).CombinedOutput()
			assert.Error(t, err)
			assert.Contains(t, string(said), c.finds)
			assert.Contains(t, string(said), "The shortest way there")
		})
	}
}
