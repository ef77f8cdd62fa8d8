package web_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

// A link is a listener whose open connections can be made to swallow all that the server sends.
type link struct {
	net.Listener
	outages atomic.Int64
}

type linkConn struct {
	net.Conn
	isSilent func() bool
}

func (l *link) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	before := l.outages.Load()
	return linkConn{conn, func() bool { return l.outages.Load() > before }}, err
}

func (c linkConn) Write(data []byte) (int, error) {
	if c.isSilent() {
		return len(data), nil
	}
	return c.Conn.Write(data)
}

func TestSilentConnectionsAreReplaced(t *testing.T) {
	for _, protocol := range []string{"HTTP/1.1", "HTTP/2.0"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			const pooled = 8
			var together sync.WaitGroup
			together.Add(pooled)
			server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path == "/together" {
					together.Done()
					together.Wait()
				}
				_, _ = io.WriteString(w, r.Proto)
			}))
			path := &link{Listener: server.Listener}
			server.Listener, server.EnableHTTP2 = path, protocol == "HTTP/2.0"
			server.StartTLS()
			defer server.Close()
			roots := x509.NewCertPool()
			roots.AddCert(server.Certificate())
			client := http.Client{Transport: web.NewTransport(pooled, &tls.Config{RootCAs: roots})}
			call := func(route string, patience time.Duration) string {
				ctx, cancel := context.WithTimeout(t.Context(), patience)
				defer cancel()
				request, _ := http.NewRequestWithContext(ctx, http.MethodPost, server.URL+route, nil)
				response, err := client.Do(request)
				if err != nil {
					return err.Error()
				}
				defer response.Body.Close()
				text, _ := io.ReadAll(response.Body)
				return string(text)
			}
			var callers sync.WaitGroup
			for range pooled {
				callers.Go(func() { assert.Equal(t, protocol, call("/together", time.Minute)) })
			}
			callers.Wait()

			path.outages.Add(1)
			if server.EnableHTTP2 {
				require.Contains(t, call("/", time.Minute), "connection lost", "a ping ends it, however patient the caller")
			} else {
				require.Contains(t, call("/", 100*time.Millisecond), "deadline exceeded")
			}
			assert.Equal(t, protocol, call("/", time.Minute), "one call is lost, not one for each idle connection")
		})
	}
}

func TestAnIdleConnectionIsDroppedBeforeAServerWouldCloseIt(t *testing.T) {
	t.Parallel()
	const serversPatience = 2 * time.Second
	callers := make(chan string, 2)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { callers <- r.RemoteAddr }))
	defer server.Close()
	client := http.Client{Transport: web.NewTransport(1, nil)}
	for _, pause := range []time.Duration{0, serversPatience} {
		time.Sleep(pause)
		response, err := client.Post(server.URL, "", nil)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
	}
	assert.NotEqual(t, <-callers, <-callers)
}

func TestRetryAfterGoesByTheSendersClock(t *testing.T) {
	for asked, want := range map[string]time.Duration{
		"7": 7 * time.Second, "Mon, 05 Jan 2015 09:31:00 GMT": time.Minute, "Mon, 05 Jan 2015 09:00:00 GMT": 0,
		"": 0, "-1": 0, "soon": 0, strings.Repeat("9", 30): 24 * time.Hour,
	} {
		assert.Equal(t, want, web.RetryAfter(http.Header{"Retry-After": {asked}, "Date": {"Mon, 05 Jan 2015 09:30:00 GMT"}}), asked)
	}
}

func TestAQuoteIsOneShortLineWithoutSecrets(t *testing.T) {
	const secret = "hunter2/+&hunter2"
	for _, body := range []string{
		secret, `hunter2%2F%2B%26hunter2`, `hunter2/+&amp;hunter2`, `hunter2\/+\u0026hunter2`,
		strings.Repeat("x", 290) + secret, "<title>" + secret + "</title>\x1b[2J\n\xff" + strings.Repeat("é", 900),
	} {
		quoted := web.Quote([]byte(body), secret, "")
		assert.Contains(t, quoted, "[redacted]")
		assert.NotRegexp(t, "hunter|[\x1b\n\ufffd]", quoted)
		assert.Less(t, len(quoted), 310)
	}
}
