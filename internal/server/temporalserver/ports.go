package temporalserver

import (
	"errors"
	"fmt"
	"net"
	"strconv"

	"go.temporal.io/server/common/primitives"

	"github.com/gpmbridge/gpmbridge/internal/platform/freeport"
)

const (
	loopback       = "127.0.0.1"
	lastPrivileged = 1023
)

// PortError reports a port of the Config that cannot be listened on.
type PortError struct {
	Port int
	// UI tells Config.UIPort from Config.Port.
	UI  bool
	Err error
}

func (e *PortError) Error() string { return fmt.Sprintf("cannot use port %d: %v", e.Port, e.Err) }
func (e *PortError) Unwrap() error { return e.Err }

func address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }

// checkPorts looks first, because both the server and the UI end the process when they cannot listen.
func checkPorts(cfg Config) error {
	if err := checkPort(cfg.Port); err != nil {
		return &PortError{Port: cfg.Port, Err: err}
	}
	if cfg.UIPort == 0 {
		return nil
	}
	err := checkPort(cfg.UIPort)
	if cfg.UIPort == cfg.Port {
		err = errors.New("the server and its UI need a port each")
	}
	if err != nil {
		return &PortError{Port: cfg.UIPort, UI: true, Err: err}
	}
	return nil
}

func checkPort(port int) error {
	if port < 1 || port > 65535 {
		return errors.New("a port is a number from 1 to 65535")
	}
	// A trial listener would pass for the server with whoever waits for the port, so it is kept for where a refusal is likely.
	if port > lastPrivileged && !freeport.IsOpen(address(port)) {
		return nil
	}
	listener, err := net.Listen("tcp", address(port))
	if err != nil {
		return err
	}
	return listener.Close()
}

// servicePorts gives the internal services free ports, so that several servers can run at once.
func servicePorts(cfg Config) (map[primitives.ServiceName]int, error) {
	ports := map[primitives.ServiceName]int{primitives.FrontendService: cfg.Port}
	internal := []primitives.ServiceName{primitives.HistoryService, primitives.MatchingService, primitives.WorkerService}
	for len(internal) > 0 {
		port, err := freeport.Claim()
		if err != nil {
			return nil, fmt.Errorf("find a free port for Temporal: %w", err)
		}
		if port != cfg.Port && port != cfg.UIPort {
			ports[internal[0]], internal = port, internal[1:]
		}
	}
	return ports, nil
}
