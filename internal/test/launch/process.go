//go:build unix

// Package launch runs real programs on loopback for tests and the benchmark: PostgreSQL, Temporal and gpmbridge itself.
package launch

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/platform/freeport"
)

const startTimeout = 90 * time.Second

// A Process is a server that can be killed and started again. It is not safe for concurrent use.
type Process struct {
	Command []string
	// Address is where it listens once it is ready, unless Ready says otherwise.
	Address string
	Ready   func() bool
	// LogFile gathers its output over all starts.
	LogFile string
	Dir     string
	Env     []string

	owner  *syscall.Credential
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start returns once the process is ready.
func (p *Process) Start() error {
	log, err := os.OpenFile(p.LogFile, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	cmd, exited := exec.Command(p.Command[0], p.Command[1:]...), make(chan struct{})
	cmd.Stdout, cmd.Stderr, cmd.Dir, cmd.Env = log, log, p.Dir, append(os.Environ(), p.Env...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: p.owner}
	dieWithParent(cmd.SysProcAttr)
	if err := cmd.Start(); err != nil {
		return err
	}
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // ExitCode has the outcome.
		close(exited)
	}()

	for deadline := time.Now().Add(startTimeout); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if !p.Running() {
			return fmt.Errorf("%s exited at its start:\n%s", p.Command[0], p.logTail())
		}
		if freeport.IsOpen(p.Address) && (p.Ready == nil || p.Ready()) {
			return nil
		}
	}
	p.Kill()
	return fmt.Errorf("%s was not ready after %s:\n%s", p.Command[0], startTimeout, p.logTail())
}

// Running tells whether the process was started and has not exited.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return p.cmd != nil
	}
}

// PID is the id of the process last started.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal and does not wait.
func (p *Process) Signal(signal os.Signal) error { return p.cmd.Process.Signal(signal) }

// Kill ends the process by SIGKILL.
func (p *Process) Kill() { p.Stop(syscall.SIGKILL) }

// Stop sends a signal, waits for the end, and returns the exit status.
func (p *Process) Stop(signal os.Signal) int {
	if p.cmd == nil {
		return 0
	}
	_ = p.Signal(signal) // It may have exited already.
	select {
	case <-p.exited:
	case <-time.After(startTimeout):
		p.Kill()
	}
	return p.cmd.ProcessState.ExitCode()
}

// Log returns all that the process has written.
func (p *Process) Log() string {
	log, _ := os.ReadFile(p.LogFile) // Missing before the first start.
	return string(log)
}

func (p *Process) logTail() string {
	log := p.Log()
	return log[max(0, len(log)-2000):]
}

// FreeAddress claims a port on loopback, as host:port.
func FreeAddress() (string, error) {
	port, err := freeport.Claim()
	return net.JoinHostPort("127.0.0.1", strconv.Itoa(port)), err
}

func portOf(address string) string {
	_, port, _ := net.SplitHostPort(address) // It came from FreeAddress.
	return port
}
