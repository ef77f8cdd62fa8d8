//go:build unix

package e2e

import (
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/test/launch"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

// A shell runs commands in one folder, with some variables added.
type shell struct {
	t   *testing.T
	dir string
	env []string
}

func newShell(t *testing.T, env ...string) shell { return shell{t: t, dir: t.TempDir(), env: env} }

// inSources builds with the Makefile's flags, since any others would compile everything again.
func inSources(t *testing.T) shell {
	t.Helper()
	root, err := launch.Root()
	require.NoError(t, err)
	return shell{t: t, dir: root, env: []string{"CGO_ENABLED=0", "GOFLAGS=-trimpath -buildvcs=false"}}
}

func (s shell) try(command ...string) (output string, err error) {
	cmd := exec.CommandContext(s.t.Context(), command[0], command[1:]...)
	cmd.Dir = s.dir
	cmd.Env = append(cmd.Environ(), s.env...)
	text, err := cmd.CombinedOutput()
	return string(text), err
}

func (s shell) run(command ...string) (output string) {
	s.t.Helper()
	output, err := s.try(command...)
	require.NoError(s.t, err, "%s\n%s", strings.Join(command, " "), output)
	return output
}

// serve returns once the command listens at the address, and ends it with the test.
func (s shell) serve(address string, command ...string) *launch.Process {
	s.t.Helper()
	process := &launch.Process{Command: command, Address: address, Dir: s.dir, Env: s.env, LogFile: filepath.Join(s.t.TempDir(), "output")}
	require.NoError(s.t, process.Start())
	s.t.Cleanup(func() {
		process.Stop(syscall.SIGTERM)
		if log := process.Log(); s.t.Failed() {
			s.t.Logf("the end of the output of %s:\n%s", command[0], log[max(0, len(log)-4000):])
		}
	})
	return process
}

func (s shell) read(name string) string {
	s.t.Helper()
	text, err := os.ReadFile(filepath.Join(s.dir, name))
	require.NoError(s.t, err)
	return string(text)
}

func (s shell) write(name, text string) {
	s.t.Helper()
	require.NoError(s.t, os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600))
}

func needs(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			testenv.Lacks(t, program+" is not on PATH")
		}
	}
}

func portOf(address string) string {
	_, port, _ := net.SplitHostPort(address)
	return port
}

func fetch(t *testing.T, url string) string {
	t.Helper()
	response, err := http.Get(url)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, response.StatusCode, "%s\n%s", url, body)
	return string(body)
}
