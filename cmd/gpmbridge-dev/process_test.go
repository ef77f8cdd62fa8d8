package main

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/platform/freeport"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
)

const asCommand = "GPMBRIDGE_DEV_TEST_AS_COMMAND"

// TestMain lets the test binary stand in for the command, which saves linking the Temporal server a second time.
func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
		return
	}
	testenv.Main(m)
}

// spawn runs the command in a process of its own, and returns once the port is open.
func spawn(t *testing.T, port string, args ...string) *exec.Cmd {
	t.Helper()
	process := exec.Command(os.Args[0], append(args, "--port", port)...)
	process.Env, process.Stderr = append(os.Environ(), asCommand+"=1"), t.Output()
	require.NoError(t, process.Start())
	t.Cleanup(func() { kill(process) })
	require.Eventually(t, func() bool { return freeport.IsOpen("127.0.0.1:" + port) }, time.Minute, 5*time.Millisecond, "port %s never opened", port)
	return process
}

func kill(process *exec.Cmd) {
	_ = process.Process.Kill()
	_ = process.Wait()
}

// execute runs a command that ends by itself.
func execute(t *testing.T, args ...string) (string, error) {
	t.Helper()
	var out bytes.Buffer
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(&out)
	err := root.ExecuteContext(t.Context())
	return out.String(), err
}

func takePort(t *testing.T) (string, net.Listener) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port), listener
}

func unusedPort(t *testing.T) string {
	t.Helper()
	_, port, err := net.SplitHostPort(testenv.FreeAddress(t))
	require.NoError(t, err)
	return port
}

func TestABusyPortIsNamedWithItsFlag(t *testing.T) {
	busy, _ := takePort(t)
	for _, args := range [][]string{
		{"temporal", "--dir", t.TempDir(), "--port"},
		{"temporal", "--dir", t.TempDir(), "--port", unusedPort(t), "--ui-port"},
		{"gpm", "--port"},
		{"backend", "--secret", "whsec_c2VjcmV0", "--port"},
	} {
		_, err := execute(t, append(args, busy)...)
		require.ErrorContains(t, err, "cannot use port "+busy)
		require.ErrorContains(t, err, "choose another with "+args[len(args)-1])
	}
}
