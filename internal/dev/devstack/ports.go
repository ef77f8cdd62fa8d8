package devstack

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/gpmbridge/gpmbridge/internal/platform/freeport"
)

// A Port is where one part listens. The Number 0 asks for any that is free.
type Port struct {
	Number int
	// Flag changes the port, and Part says what listens on it.
	Flag, Part string

	held net.Listener
}

// Ports has one for each listener.
type Ports struct {
	Service, Admin, GPM, Backend, Temporal, UI Port
}

// DefaultPorts are those that the manual names.
func DefaultPorts() Ports {
	return Ports{
		Service:  Port{Number: 8080, Flag: "port", Part: "GPM's calls and sign-in"},
		Admin:    Port{Number: 8081, Flag: "admin-port", Part: "the console and the vendor API"},
		GPM:      Port{Number: 8090, Flag: "gpm-port", Part: "the marketplace emulator"},
		Backend:  Port{Number: 8070, Flag: "sample-port", Part: "the sample backend"},
		Temporal: Port{Number: 7233, Flag: "temporal-port", Part: "Temporal"},
		UI:       Port{Number: 8233, Flag: "ui-port", Part: "the Temporal UI"},
	}
}

// All lists the ports.
func (p *Ports) All() []*Port {
	return []*Port{&p.Service, &p.Admin, &p.GPM, &p.Backend, &p.Temporal, &p.UI}
}

// claimPorts holds each port until its part starts, and names all that are busy at once.
func (s *Stack) claimPorts(context.Context) (err error) {
	for _, port := range s.cfg.Ports.All() {
		err = errors.Join(err, port.claim())
		s.onStop(func() error {
			port.release()
			return nil
		})
	}
	return err
}

func (p *Port) claim() (err error) {
	if p.Number == 0 {
		if p.Number, err = freeport.Claim(); err != nil {
			return fmt.Errorf("find a port for %s: %w", p.Part, err)
		}
	}
	if p.held, err = net.Listen("tcp", p.address()); err != nil {
		return fmt.Errorf("cannot use port %d for %s: %w; choose another with --%s", p.Number, p.Part, err, p.Flag)
	}
	return nil
}

func (p *Port) release() (address string) {
	if p.held != nil {
		_ = p.held.Close() // It may be closed already.
	}
	return p.address()
}

func (p *Port) address() string { return net.JoinHostPort("127.0.0.1", strconv.Itoa(p.Number)) }

func (p *Port) url() string { return "http://" + p.address() }
