//go:build unix

package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

const (
	settingsFile = ".gpmbridge/gpmbridge.yaml"
	readyLine    = "Ready. Press Ctrl-C"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// addresses holds a free address for each port flag of gpmbridge-dev up.
type addresses map[string]string

func freeAddresses(t *testing.T) addresses {
	free := addresses{}
	for _, flag := range []string{"port", "admin-port", "gpm-port", "sample-port", "temporal-port", "ui-port"} {
		free[flag] = testenv.FreeAddress(t)
	}
	return free
}

func (a addresses) flags() (flags []string) {
	for flag, address := range a {
		flags = append(flags, "--"+flag+"="+portOf(address))
	}
	return flags
}

// A stack is a running gpmbridge-dev up, known only by what it printed.
type stack struct {
	shell
	process *launch.Process
}

func (s shell) up(args ...string) stack {
	s.t.Helper()
	free := freeAddresses(s.t)
	return s.awaitReady(s.serve(free["admin-port"], slices.Concat([]string{testenv.Program(s.t, "gpmbridge-dev")}, args, free.flags())...))
}

func (s shell) awaitReady(process *launch.Process) stack {
	s.t.Helper()
	testenv.Until(s.t, "the directions", func() bool { return strings.Contains(process.Log(), readyLine) || !process.Running() })
	require.Contains(s.t, process.Log(), readyLine)
	require.NotContains(s.t, process.Log(), "Something is wrong")
	return stack{shell: s, process: process}
}

// in hands the stack to a subtest.
func (s stack) in(t *testing.T) stack {
	s.t = t
	return s
}

// printed returns the word that follows a label in the directions.
func (s stack) printed(label string) string {
	s.t.Helper()
	found := regexp.MustCompile(`  ` + label + ` +(\S+)`).FindStringSubmatch(s.process.Log())
	require.NotNil(s.t, found, "%s in\n%s", label, s.process.Log())
	return found[1]
}

func (s stack) api() *vendorcall.Client {
	return &vendorcall.Client{URL: s.printed("Console"), Token: s.printed("token:")}
}

func (s stack) gpmbridge(args ...string) string {
	s.t.Helper()
	return s.run(append([]string{testenv.Program(s.t, "gpmbridge"), "--config", settingsFile}, args...)...)
}

// orderByCurl runs the printed line.
func (s stack) orderByCurl() (subscriptionID string) {
	s.t.Helper()
	needs(s.t, "curl")
	var answer struct {
		SubscriptionID string `json:"subscription_id"`
	}
	line := regexp.MustCompile(`curl .*`).FindString(s.process.Log())
	require.NoError(s.t, json.Unmarshal([]byte(s.run("sh", "-c", line+" --silent")), &answer))
	require.NotEmpty(s.t, answer.SubscriptionID)
	return answer.SubscriptionID
}

type subscription struct {
	ID, Status string
	Attributes map[string]string
	WaitingFor string `json:"waiting_for"`
	Attention  *struct{ Reason string }
}

func (s stack) subscriptions() []subscription {
	s.t.Helper()
	var page struct{ Items []subscription }
	require.NoError(s.t, s.api().Get(s.t.Context(), "/v1/subscriptions", &page))
	return page.Items
}

// gpmShows waits for the emulator to have a subscription in a status.
func (s stack) gpmShows(id, status string) (seen subscription) {
	s.t.Helper()
	testenv.Until(s.t, "GPM to show "+status, func() bool {
		require.NoError(s.t, json.Unmarshal([]byte(fetch(s.t, s.printed("Shop")+"/emulator/subscriptions/"+id)), &seen))
		return seen.Status == status
	})
	return seen
}

func (s shell) link(name, target string) {
	s.t.Helper()
	require.NoError(s.t, os.Symlink(target, filepath.Join(s.dir, name)))
}
