package gpm

import (
	"context"
	"sync"
	"time"
)

const (
	firstTokenBackOff = 250 * time.Millisecond
	maxTokenBackOff   = 4 * time.Second
	maxThrottleWait   = 30 * time.Second
	renewalMargin     = 30 * time.Second
)

// A tokenSource keeps one access token alive. GPM throttles its token endpoint, so callers share each fetch.
type tokenSource struct {
	endpoint tokenEndpoint
	now      func() time.Time

	mu        sync.Mutex
	token     token
	fetching  chan struct{} // closed when the fetch under way ends
	failure   error         // of the last fetch
	backOff   time.Duration
	nextFetch time.Time
	keepUntil time.Time
}

type token struct {
	access, refresh                  string
	renewAt, expiry, refreshDeadline time.Time
}

func (s *tokenSource) get(ctx context.Context) (string, error) {
	s.mu.Lock()
	now, held := s.now(), s.token
	if !now.Before(held.renewAt) && !now.Before(s.nextFetch) && s.fetching == nil {
		s.fetching = make(chan struct{})
		go s.fetch(context.WithoutCancel(ctx), held) // others wait for it, so it outlives this caller
	}
	fetching, failure := s.fetching, s.failure
	s.mu.Unlock()

	switch {
	case now.Before(held.expiry):
		return held.access, nil
	case fetching == nil:
		return "", failure
	}
	select {
	case <-ctx.Done():
		return "", &TokenError{Err: ctx.Err()}
	case <-fetching:
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return "", s.failure
	}
	return s.token.access, nil
}

func (s *tokenSource) fetch(ctx context.Context, held token) {
	fresh, failure := s.endpoint.renew(ctx, held, s.now())

	s.mu.Lock()
	defer s.mu.Unlock()
	if failure == nil {
		s.token, s.failure, s.backOff = fresh, nil, 0
	} else {
		s.failure = failure
		s.token.refresh = "" // it may be the cause, and the credentials always work without it
		s.backOff = min(max(2*s.backOff, firstTokenBackOff), maxTokenBackOff)
		s.nextFetch = s.now().Add(max(s.backOff, min(failure.RetryAfter, maxThrottleWait)))
	}
	close(s.fetching)
	s.fetching = nil
}

// drop gives up a token that GPM refused, and reports whether another is worth asking for.
func (s *tokenSource) drop(access string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.token.access != access {
		return true // another caller has replaced it already
	}
	if s.now().Before(s.keepUntil) {
		return false
	}
	s.token.renewAt, s.token.expiry = time.Time{}, time.Time{}
	return true
}

// keep stops tokens being dropped for a moment. When GPM refuses even a new one, a fetch for each call would
// only get us throttled.
func (s *tokenSource) keep() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.keepUntil = s.now().Add(time.Second)
}
