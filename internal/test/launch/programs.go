//go:build unix

package launch

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
)

const module = "github.com/gpmbridge/gpmbridge"

// Root is the folder of the module's source.
func Root() (string, error) {
	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", module).Output()
	if err != nil {
		return "", fmt.Errorf("find the module's folder: %w", err)
	}
	return strings.TrimSpace(string(root)), nil
}

// Program is the path of one of the programs in cmd. Under make, BUILT_BIN names the folder that has them;
// under a plain go test they are brought up to date here.
func Program(name string) (string, error) {
	if folder := os.Getenv("BUILT_BIN"); folder != "" {
		return filepath.Join(folder, name), nil
	}
	root, err := Root()
	if err != nil {
		return "", err
	}
	// The tests of several packages come here at once, and one build serves them all.
	turn, err := os.Open(filepath.Join(root, "Makefile"))
	if err != nil {
		return "", err
	}
	defer turn.Close()
	if err := syscall.Flock(int(turn.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	if output, err := exec.Command("make", "-C", root, "build").CombinedOutput(); err != nil {
		return "", fmt.Errorf("make build: %w\n%s", err, output)
	}
	return filepath.Join(root, "bin", name), nil
}

// ErrNoTemporalCLI means that the program was not found.
var ErrNoTemporalCLI = errors.New("the Temporal CLI is not installed: temporal is not on PATH")

// StartTemporalCLI runs the server that Temporal's own CLI has, with its default settings and its data in memory.
func StartTemporalCLI(folder string) (*Process, error) {
	program, err := exec.LookPath("temporal")
	if err != nil {
		return nil, ErrNoTemporalCLI
	}
	address, err := FreeAddress()
	if err != nil {
		return nil, err
	}
	temporal := &Process{
		Command: []string{program, "server", "start-dev", "--headless", "--ip", "127.0.0.1", "--port", portOf(address)},
		Address: address, LogFile: filepath.Join(folder, "temporal.log"),
	}
	return temporal, temporal.Start()
}

// StartTemporal runs the real server, with its log in folder. Its data goes there too, unless the flags say otherwise.
func StartTemporal(folder string, flags ...string) (*Process, error) {
	program, err := Program("gpmbridge-dev")
	if err != nil {
		return nil, err
	}
	address, err := FreeAddress()
	if err != nil {
		return nil, err
	}
	command := append([]string{program, "temporal", "--dir", filepath.Join(folder, "temporal"), "--port", portOf(address)}, flags...)
	temporal := &Process{Command: command, Address: address, LogFile: filepath.Join(folder, "temporal.log")}
	return temporal, temporal.Start()
}
