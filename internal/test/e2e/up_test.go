//go:build unix

package e2e

import (
	"context"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/internal/dev/samplebackend"
	"github.com/gpmbridge/gpmbridge/internal/test/browsertest"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func requireWholeWalkThrough(t *testing.T, output string) {
	t.Helper()
	var states []string
	for _, line := range regexp.MustCompile(`(?m)^     ([A-Z]+) `).FindAllStringSubmatch(output, -1) {
		states = append(states, line[1])
	}
	require.Equal(t, strings.Fields("ACTIVATING ACTIVE MODIFYING ACTIVE PAUSED SUSPENDED ACTIVE CEASING CEASED"), states, output)
	require.Contains(t, output, "GPM shows CEASED")
}

func TestUp(t *testing.T) {
	s := newShell(t).up()
	requireWholeWalkThrough(t, s.process.Log())
	for _, rule := range []struct {
		name  string
		check func(*testing.T, stack)
	}{
		{"leaves samples in several states", leavesSamples},
		{"links to a workflow that the Temporal UI shows", showsTheWorkflow},
		{"prints a token that opens the console", opensTheConsole},
		{"prints commands that work", printsWorkingCommands},
		{"passes the doctor and both conformance checks", passesTheChecks},
		{"holds an order while the sample backend is broken", survivesABrokenBackend},
		{"keeps a second run out of its folder", locksItsFolder},
		{"stops cleanly and keeps its data", keepsItsData},
	} {
		t.Run(rule.name, func(t *testing.T) { rule.check(t, s.in(t)) })
	}
}

func leavesSamples(t *testing.T, s stack) {
	var states []string
	for _, sample := range s.subscriptions() {
		states = append(states, sample.Status)
		switch sample.Status {
		case "ACTIVATING":
			require.Contains(t, sample.WaitingFor, "approval")
		case "MODIFYING":
			require.NotNil(t, sample.Attention)
			require.Contains(t, sample.Attention.Reason, "faxes")
		}
	}
	require.ElementsMatch(t, strings.Fields("ACTIVATING ACTIVE MODIFYING PAUSED SUSPENDED CEASED"), states)
}

func showsTheWorkflow(t *testing.T, s stack) {
	all := s.subscriptions()
	idOf := func(status string) string {
		return all[slices.IndexFunc(all, func(s subscription) bool { return s.Status == status })].ID
	}
	tab := browsertest.Open(t)
	tab.Go(s.printed("Its Timeline"))
	tab.WaitText("body", "subscription/"+idOf("CEASED"))
	tab.WaitText("body", "COMPLETED")
	tab.WaitText("body", "ceased by GPM")
	tab.Do(chromedp.EmulateViewport(1400, 1650)) // The Timeline draws only the rows that are in view.
	for _, label := range strings.Split("ACTIVATING,ACTIVE,MODIFYING,PAUSED,SUSPENDED,CEASING,CEASED,Activate,Suspend,Report ACTIVE", ",") {
		tab.Eval(fmt.Sprintf("document.body.innerText.split('Download')[1]?.split('\\n').find(line => line.trim() === %q)", label))
	}
	// The Timeline is drawn with no width until the UI has measured the page, which it does a moment after each resize.
	tab.Eval("[...document.querySelectorAll('main *')].find(e => !e.children.length && e.textContent.trim() === 'Conclude' && e.getBoundingClientRect().x > 1000)")
	tab.Screenshot("temporal-workflow")

	testenv.Until(t, "the list to show the suspended subscription", func() bool {
		tab.Go(s.printed("Temporal UI") + "/namespaces/default/workflows?query=SubscriptionStatus%3D%22SUSPENDED%22")
		tab.WaitText("body", "Workflow ID")
		return tab.Eval("document.body.innerText.match(/subscription\\/|No Results/i)?.[0]") == "subscription/"
	})
	tab.Screenshot("temporal-list")
	require.Contains(t, tab.Text("body"), idOf("SUSPENDED"))
	require.NotContains(t, tab.Text("body"), idOf("PAUSED"))

	tab.Click("td a[href*='" + idOf("SUSPENDED") + "']")
	tab.Click("a[href*='/user-metadata']")
	// The UI shows a workflow's own words in a frame.
	tab.Eval("[...document.querySelectorAll('iframe')].find(frame => frame.contentDocument?.body?.innerText.includes('stopped by the vendor'))")
	tab.Screenshot("temporal-details")

	// The paused one, which is then paused again for the steps that follow.
	tab.Go(s.printed("Temporal UI") + "/namespaces/default/workflows/subscription%2F" + idOf("PAUSED"))
	press := func(selector, text string) {
		tab.Eval(fmt.Sprintf(`(e => e && (e.click(), true))([...document.querySelectorAll(%q)].find(e => e.checkVisibility() && !e.disabled && e.innerText.includes(%q)))`, selector, text))
	}
	press("button", "More Actions")
	press("li", "Send an Update")
	press("dialog button[aria-controls=update-select-select]", "")
	press("dialog li", "resume")
	tab.Screenshot("temporal-update")
	press("dialog button", "Submit")
	s.gpmShows(idOf("PAUSED"), "ACTIVE")
	s.gpmbridge("subscriptions", "pause", idOf("PAUSED"))
	s.gpmShows(idOf("PAUSED"), "PAUSED")
}

func opensTheConsole(t *testing.T, s stack) {
	tab := browsertest.Open(t)
	tab.Go(s.printed("Console"))
	tab.Fill("input[type=password]", s.printed("token:"))
	tab.Follow("form button")
	tab.WaitText("body", "faxes")
	tab.Screenshot("console-after-up")
}

func printsWorkingCommands(t *testing.T, s stack) {
	id := s.orderByCurl()
	require.Equal(t, "tenant-"+id[:8], s.gpmShows(id, "ACTIVE").Attributes["tenant"])
	commands := regexp.MustCompile(`.* --config .*`).FindAllString(s.process.Log(), -1)
	require.Len(t, commands, 2)
	require.Contains(t, s.run("sh", "-c", commands[0]), id)
	require.Regexp(t, `pass +cease`, s.run("sh", "-c", commands[1]))
}

func passesTheChecks(t *testing.T, s stack) {
	s.gpmbridge("doctor")
	dev, secret := testenv.Program(t, "gpmbridge-dev"), strings.TrimSpace(s.read(".gpmbridge/webhook-secret"))
	require.Contains(t, s.run(dev, "check", "backend", s.printed("Sample app")+samplebackend.EventsPath, "--secret", secret), "rules passed")
	require.Contains(t, s.run(dev, "check", "partner", s.printed("GPM calls"), "--gpm", s.printed("Shop")), "rules passed")
}

func survivesABrokenBackend(t *testing.T, s stack) {
	tab := browsertest.Open(t)
	tab.Go(s.printed("Sample app"))
	tab.Follow("#break")
	id := s.orderByCurl()
	testenv.Until(t, "the cause to show", func() bool {
		var stuck subscription
		require.NoError(t, s.api().Get(t.Context(), "/v1/subscriptions/"+id, &stuck))
		return strings.Contains(stuck.WaitingFor, "broken on purpose")
	})
	tab.Follow("#mend")
	s.gpmShows(id, "ACTIVE")
}

func locksItsFolder(t *testing.T, s stack) {
	before := s.read(settingsFile)
	output, err := s.try(testenv.Program(t, "gpmbridge-dev"), "demo")
	require.Error(t, err)
	require.Contains(t, output, "another gpmbridge-dev is using .gpmbridge")
	require.Equal(t, before, s.read(settingsFile))
}

func keepsItsData(t *testing.T, s stack) {
	before := s.subscriptions()
	require.Zero(t, s.process.Stop(os.Interrupt))
	require.Regexp(t, `Ctrl-C to stop.\n\nStopped. [^\n]*\n$`, s.process.Log(), "the log stays out of the terminal")
	require.Contains(t, s.read(".gpmbridge/gpmbridge.log"), "Answered a request")

	again := s.up("up")
	require.Equal(t, s.printed("token:"), again.printed("token:"))
	require.Len(t, again.subscriptions(), len(before)+1, "only the walk-through's is new")
	paused := before[slices.IndexFunc(before, func(s subscription) bool { return s.Status == "PAUSED" })]
	require.NoError(t, again.api().Post(t.Context(), "/v1/subscriptions/"+paused.ID+"/resume", map[string]string{}, &subscription{}))
	again.gpmShows(paused.ID, "ACTIVE")
}

func TestDemoWalksThroughAndExitsTwiceInOneFolder(t *testing.T) {
	s := newShell(t)
	for range 2 {
		requireWholeWalkThrough(t, s.run(testenv.Program(t, "gpmbridge-dev"), "demo", "--dir", `the "ö" folder #1 ${x}`, "--offer", "0123=Gold: it's:A,B"))
	}
}

func TestDemoNeedsNoParticularPort(t *testing.T) {
	help := newShell(t).run(testenv.Program(t, "gpmbridge-dev"), "demo", "--help")
	require.Contains(t, help, "--gpm-port")
	require.NotRegexp(t, `\(default \d+\)`, help)
}

func TestEachBusyPortIsNamedBeforeAnythingStarts(t *testing.T) {
	s, busy := newShell(t), freeAddresses(t)
	for _, address := range busy {
		listener, err := net.Listen("tcp", address)
		require.NoError(t, err)
		defer listener.Close()
	}
	output, err := s.try(append([]string{testenv.Program(t, "gpmbridge-dev"), "up"}, busy.flags()...)...)
	require.Error(t, err)
	for flag, address := range busy {
		require.Regexp(t, "cannot use port "+portOf(address)+" .*choose another with --"+flag+"\n", output)
	}
	require.NoDirExists(t, filepath.Join(s.dir, ".gpmbridge/temporal"))
}

func TestAMistakeStopsTheStartAndIsNamed(t *testing.T) {
	s, dev := newShell(t), testenv.Program(t, "gpmbridge-dev")
	const own = "listen: 127.0.0.1:0\n"
	s.write("gpmbridge.yaml", own)
	for command, want := range map[string]string{
		dev + " dmeo":                                    `unknown command "dmeo"`,
		dev + " demo --backend localhost:3000":           "--backend must look like http://",
		dev + " demo --secret hunter2!":                  "--secret",
		dev + " demo --dir gpmbridge.yaml":               "choose another folder with --dir",
		dev + " demo --dir .":                            "was not written by gpmbridge-dev",
		"GPMBRIDGE_DATABASE=sqlite:own " + dev + " demo": "GPMBRIDGE_DATABASE would override",
	} {
		output, err := s.try("sh", "-c", command)
		require.Error(t, err, command)
		require.Contains(t, output, want)
	}
	require.Equal(t, own, s.read("gpmbridge.yaml"))
	require.NoFileExists(t, filepath.Join(s.dir, ".gpmbridge/webhook-secret"), "a bad secret is not kept")
}

// demoRefusing runs the walk-through on a backend that refuses one kind of operation.
func demoRefusing(t *testing.T, kind models.Kind) (output string, err error) {
	handler, err := backend.NewHandler(backend.ProvisionerFunc(func(_ context.Context, event backend.Event) (backend.Result, error) {
		if event.Kind == kind {
			return backend.Result{}, &backend.Refusal{Reason: "Not with us."}
		}
		return backend.Result{}, nil
	}), testrig.WebhookSecret)
	require.NoError(t, err)
	webhook := httptest.NewServer(handler)
	defer webhook.Close()
	return newShell(t).try(testenv.Program(t, "gpmbridge-dev"), "demo", "--backend", webhook.URL, "--secret", testrig.WebhookSecret)
}

func TestDemoFailsWithTheReasonWhenABackendRefusesAnOrder(t *testing.T) {
	for kind, want := range map[models.Kind]string{
		models.Activate: "step 1: the subscription is CEASED, not ACTIVE",
		models.Modify:   "step 2: the subscription is MODIFYING, not ACTIVE",
	} {
		output, err := demoRefusing(t, kind)
		require.Error(t, err)
		require.Contains(t, output, "Not with us.")
		require.Contains(t, output, want)
	}
}

func TestDemoGoesOnWhenABackendOffersNoPause(t *testing.T) {
	output, err := demoRefusing(t, models.Pause)
	require.NoError(t, err, output)
	require.Contains(t, output, "Not with us.")
	require.NotContains(t, output, "PAUSED")
}
