//go:build unix

package e2e

import (
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

// In the tutorial an sh block holds commands, and a text block after it lines that they print, with … for any text.
func TestTheTutorialsCommandsPrintWhatItSays(t *testing.T) {
	needs(t, "make", "node", "curl")
	sources, s, free, webhook := inSources(t), newShell(t), freeAddresses(t), testenv.FreeAddress(t)
	s.link("bin", filepath.Dir(testenv.Program(t, "gpmbridge-dev")))
	s.link("examples", filepath.Join(sources.dir, "examples"))
	s.link("Makefile", filepath.Join(sources.dir, "Makefile"))
	s.env = []string{"PORT=" + portOf(webhook)}
	tutorial := strings.NewReplacer("127.0.0.1:3000", webhook, "127.0.0.1:8070", free["sample-port"], "127.0.0.1:8081", free["admin-port"]).
		Replace(sources.read("docs/tutorial.md"))

	var running, backend *launch.Process
	var output string
	blocks := regexp.MustCompile("(?s)```(sh|text)\n(.*?)\n```").FindAllStringSubmatch(tutorial, -1)
	for _, block := range blocks {
		switch kind, text := block[1], block[2]; {
		case kind == "text":
			if backend != nil {
				output += backend.Log()
			}
			for line := range strings.Lines(text) {
				require.Regexp(t, strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(line)), "…", ".*"), output)
			}
		case strings.HasPrefix(text, "make run"):
			if running != nil {
				running.Stop(syscall.SIGTERM)
			}
			// The programs are built, and the ports must be free ones.
			script := "exec make -o build " + strings.TrimPrefix(text, "make ") + " 'ARGS+=" + strings.Join(free.flags(), " ") + "'"
			running = s.serve(free["admin-port"], "sh", "-c", script)
			output = s.awaitReady(running).process.Log()
		case strings.Contains(text, "examples/node"):
			backend = s.serve(webhook, "sh", "-c", "exec env "+text)
		case strings.HasPrefix(text, "export "):
			s.env = append(s.env, strings.TrimPrefix(strings.SplitN(text, "\n", 2)[0], "export "))
			fallthrough
		default:
			output = s.run("sh", "-ec", text)
		}
	}
	require.NotNil(t, backend, "the tutorial starts a backend")
	require.Contains(t, running.Log(), webhook, "and ends with orders going to it")
}
