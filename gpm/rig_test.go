package gpm_test

import (
	"fmt"
	"io"
	"iter"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/gpm"
)

const clientSecret = "the client's secret"

type clock struct{ ahead atomic.Int64 }

func (c *clock) now() time.Time {
	return time.Date(2026, 1, 5, 9, 30, 0, 0, time.UTC).Add(time.Duration(c.ahead.Load()))
}

func (c *clock) advance(d time.Duration) { c.ahead.Add(int64(d)) }

type recordedCall struct {
	method, uri, body string
	header            http.Header
}

// A stub is a GPM that answers as the test tells it to, and remembers what it was asked.
type stub struct {
	clock
	url    string
	client *gpm.Client

	mu      sync.Mutex
	onAPI   http.HandlerFunc
	onToken http.HandlerFunc
	calls   []recordedCall
	grants  []url.Values
}

func newStub(t *testing.T, onAPI http.HandlerFunc, options ...func(*gpm.Config)) *stub {
	s := &stub{onAPI: onAPI}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.url = server.URL
	config := gpm.Config{Endpoints: endpointsAt(s.url, gpm.CZ), ClientID: "my-app", ClientSecret: clientSecret, Now: s.now}
	for _, option := range options {
		option(&config)
	}
	var err error
	s.client, err = gpm.NewClient(config)
	require.NoError(t, err)
	return s
}

func endpointsAt(address string, location gpm.Location) gpm.Endpoints {
	return gpm.Endpoints{Location: location, Environment: gpm.UAT1, BaseURL: address, APIURL: address}
}

func (s *stub) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	handler := s.onAPI
	if r.URL.Path == "/auth/realms/mygp-cz/protocol/openid-connect/token" {
		_ = r.ParseForm()
		s.grants = append(s.grants, r.PostForm)
		if handler = s.onToken; handler == nil {
			handler = answer(200, fmt.Sprintf(
				`{"access_token": "access-%d", "expires_in": 900, "refresh_token": "refresh-%[1]d", "refresh_expires_in": 14400}`, len(s.grants)))
		}
	} else {
		body, _ := io.ReadAll(r.Body)
		s.calls = append(s.calls, recordedCall{r.Method, r.RequestURI, string(body), r.Header})
	}
	s.mu.Unlock()
	handler(w, r)
}

// answerGrants replaces the token endpoint, or with nil restores it.
func (s *stub) answerGrants(handler http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.onToken = handler
}

func (s *stub) seen() []recordedCall {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.calls)
}

// granted lists one field of each request to the token endpoint.
func (s *stub) granted(field string) (values []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, form := range s.grants {
		values = append(values, form.Get(field))
	}
	return values
}

func (s *stub) lastToken() string {
	calls := s.seen()
	return strings.TrimPrefix(calls[len(calls)-1].header.Get("Authorization"), "Bearer ")
}

// answer takes headers as a name, a value, and so on.
func answer(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// inTurn gives each call the next answer, and repeats the last.
func inTurn(handlers ...http.HandlerFunc) http.HandlerFunc {
	var calls atomic.Int64
	return func(w http.ResponseWriter, r *http.Request) { handlers[min(int(calls.Add(1)), len(handlers))-1](w, r) }
}

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

func collect[T any](list iter.Seq2[T, error]) (items []T, err error) {
	for item, err := range list {
		if err != nil {
			return items, err
		}
		items = append(items, item)
	}
	return items, nil
}

func atOnce(count int, work func(i int)) {
	var group sync.WaitGroup
	for i := range count {
		group.Go(func() { work(i) })
	}
	group.Wait()
}
