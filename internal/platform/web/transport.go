package web

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	connectTimeout = 10 * time.Second
	// A connection is probed after this much silence, and given up when the probes go unanswered.
	probeAfter, probeEvery, probes = 10 * time.Second, 5 * time.Second, 3
	giveUpAfter                    = probeAfter + probes*probeEvery
	// Some servers close an idle connection after two seconds, Node's after five, and a call that crosses the close is lost.
	idleFor          = 1500 * time.Millisecond
	usualConcurrency = 64
)

// A Transport gives up a connection that has stopped answering, so that the next call gets a new one.
type Transport struct{ pool *http.Transport }

// Default is the transport of a caller who names none.
var Default = sync.OnceValue(func() *Transport { return NewTransport(usualConcurrency, nil) })

// NewTransport keeps a connection for each of the calls that may be under way at once. secure may be nil.
func NewTransport(concurrency int, secure *tls.Config) *Transport {
	dialer := &net.Dialer{
		Timeout:         connectTimeout,
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: probeAfter, Interval: probeEvery, Count: probes},
		Control:         limitRetransmission,
	}
	return &Transport{&http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         dialer.DialContext,
		TLSClientConfig:     secure,
		TLSHandshakeTimeout: connectTimeout,
		MaxIdleConnsPerHost: concurrency,
		IdleConnTimeout:     idleFor,
		ForceAttemptHTTP2:   true,
		// An HTTP/2 connection outlives a call that timed out, so without pings every retry would use it again.
		HTTP2: &http.HTTP2Config{SendPingTimeout: probeAfter, PingTimeout: probeEvery, WriteByteTimeout: giveUpAfter},
	}}
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.pool.RoundTrip(request)
	if err != nil && !errors.Is(request.Context().Err(), context.Canceled) {
		// What killed this connection has likely killed the idle ones, and each would cost a call to find out.
		t.pool.CloseIdleConnections()
	}
	return response, err
}

// CloseIdleConnections leaves calls under way alone.
func (t *Transport) CloseIdleConnections() { t.pool.CloseIdleConnections() }
