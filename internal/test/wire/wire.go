// Package wire relays TCP on loopback as a NAT or a load balancer does, and fails as they do: without a word.
package wire

import (
	"bytes"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// serverNotices is how long a server keeps a silent connection that its client has given up.
const serverNotices = 2 * time.Minute

// A Wire passes the connections made to Address on to a server.
type Wire struct {
	Address string

	listener   net.Listener
	server     string
	oneWay     atomic.Int64
	mu         sync.Mutex
	links      map[*link]bool
	lastWords  []byte
	roundTrips atomic.Int64
}

type link struct {
	client, server net.Conn
	silent         atomic.Bool
	// answered is whether the server was the last to speak.
	answered atomic.Bool
}

// To lays a wire to a server's host:port, for the length of a test.
func To(t testing.TB, server string) *Wire {
	t.Helper()
	w, err := Open(server)
	require.NoError(t, err)
	t.Cleanup(w.Close)
	return w
}

// Open lays a wire to a server's host:port.
func Open(server string) (*Wire, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	w := &Wire{Address: listener.Addr().String(), listener: listener, server: server, links: map[*link]bool{}}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go w.connect(client)
		}
	}()
	return w, nil
}

// Close takes the wire away.
func (w *Wire) Close() {
	_ = w.listener.Close()
	w.Cut()
}

// Delay has each round trip take this much longer from now on.
func (w *Wire) Delay(roundTrip time.Duration) { w.oneWay.Store(int64(roundTrip / 2)) }

// Silence has the open connections carry nothing more, not even their closing. New ones work.
func (w *Wire) Silence() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for l := range w.links {
		l.silent.Store(true)
	}
}

// SilenceAt calls [Wire.Silence] when a client next sends a text, in any letter case. The text does not arrive.
func (w *Wire) SilenceAt(text string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.lastWords = bytes.ToLower([]byte(text))
}

// Cut closes the open connections, at both ends.
func (w *Wire) Cut() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for l := range w.links {
		l.close()
	}
	clear(w.links)
}

// RoundTrips counts the times that a client spoke after hearing from the server.
func (w *Wire) RoundTrips() int64 { return w.roundTrips.Load() }

func (w *Wire) connect(client net.Conn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	server, err := net.Dial("tcp", w.server)
	if err != nil {
		_ = client.Close()
		return
	}
	l := &link{client: client, server: server}
	w.links[l] = true
	go w.carry(l, client, server)
	go w.carry(l, server, client)
}

func (w *Wire) carry(l *link, from, to net.Conn) {
	type packet struct {
		bytes   []byte
		arrives time.Time
	}
	buffer, underWay, arrived := make([]byte, 32<<10), make(chan packet, 256), make(chan struct{})
	go func() {
		defer close(arrived)
		for p := range underWay {
			time.Sleep(time.Until(p.arrives))
			_, _ = to.Write(p.bytes) // The other direction notices a failure.
		}
	}()
	for {
		n, err := from.Read(buffer)
		if err != nil {
			break
		}
		if from == l.server {
			l.answered.Store(true)
		} else {
			w.overhear(l, buffer[:n])
		}
		if !l.silent.Load() {
			underWay <- packet{bytes.Clone(buffer[:n]), time.Now().Add(time.Duration(w.oneWay.Load()))}
		}
	}
	close(underWay)
	<-arrived
	if l.silent.Load() {
		if from == l.server {
			return // Only the client's own timeout ends its wait.
		}
		time.Sleep(serverNotices)
	}
	l.close()
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.links, l)
}

func (w *Wire) overhear(l *link, sent []byte) {
	if l.answered.Swap(false) {
		w.roundTrips.Add(1)
	}
	w.mu.Lock()
	heard := w.lastWords != nil && bytes.Contains(bytes.ToLower(sent), w.lastWords)
	if heard {
		w.lastWords = nil
	}
	w.mu.Unlock()
	if heard {
		w.Silence()
	}
}

func (l *link) close() {
	_ = l.client.Close()
	_ = l.server.Close()
}
