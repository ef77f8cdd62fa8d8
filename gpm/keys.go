package gpm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/time/rate"
)

const (
	keysFreshFor  = 5 * time.Minute // so long does a removed key go on working
	keysUsableFor = 24 * time.Hour  // and so long through an outage

	keyFetchTimeout = 5 * time.Second
	// Anyone can send an unknown key id, so fetches are rationed. A flood keeps the keys this fresh.
	keyFetchEvery = 2 * time.Second
	keyFetchBurst = 3
	// A call that old keys could serve waits this long for new ones, and not at all soon after a failure.
	staleKeyWait  = time.Second
	recentFailure = time.Minute
)

// A keySet caches a realm's signing keys. go-oidc's own has no ration, timeout or expiry, and makes an outage
// look like a bad token.
type keySet struct {
	url    string
	http   *http.Client
	now    func() time.Time
	ration *rate.Limiter
	latest atomic.Pointer[keyList] // never nil

	mu       sync.Mutex
	fetching chan struct{} // closed when the fetch under way ends
	failure  error         // of the last fetch
	failedAt time.Time
}

// A keyList is the result of one fetch, and never changes.
type keyList struct {
	keys    []jose.JSONWebKey
	fetched time.Time
}

func newKeySet(url string, client *http.Client, now func() time.Time) *keySet {
	s := &keySet{url: url, http: client, now: now, ration: rate.NewLimiter(rate.Every(keyFetchEvery), keyFetchBurst)}
	s.latest.Store(&keyList{})
	return s
}

// isFresh reports whether list is still the latest and is not due for a refresh.
func (s *keySet) isFresh(list *keyList) bool {
	return s.latest.Load() == list && s.now().Sub(list.fetched) < keysFreshFor
}

// listFor returns the keys by which to judge a token signed with keyID.
func (s *keySet) listFor(ctx context.Context, keyID string) (*keyList, error) {
	list := s.latest.Load()
	if list.has(keyID) && s.isFresh(list) {
		return list, nil
	}
	if list.has(keyID) && s.now().Sub(list.fetched) < keysUsableFor {
		if done, failing := s.startFetch(); done != nil && !failing {
			select {
			case <-done:
			case <-ctx.Done():
			case <-time.After(staleKeyWait):
			}
		}
		return s.latest.Load(), nil
	}
	if err := s.refresh(ctx); err != nil {
		return nil, err
	}
	return s.latest.Load(), nil
}

// refresh fetches the keys if the ration allows, and returns the outcome of the last fetch.
func (s *keySet) refresh(ctx context.Context) error {
	if done, _ := s.startFetch(); done != nil {
		select {
		case <-done:
		case <-ctx.Done():
			return fmt.Errorf("%w: %w", ErrKeysUnavailable, ctx.Err())
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return fmt.Errorf("%w: %w", ErrKeysUnavailable, s.failure)
	}
	return nil
}

// startFetch joins the fetch under way or starts one. done is nil when the ration is spent.
func (s *keySet) startFetch() (done <-chan struct{}, failing bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fetching == nil && s.ration.AllowN(s.now(), 1) {
		s.fetching = make(chan struct{})
		go s.fetch()
	}
	return s.fetching, s.failure != nil && s.now().Sub(s.failedAt) < recentFailure
}

func (s *keySet) fetch() {
	keys, err := s.download()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure = err; err == nil {
		s.latest.Store(&keyList{keys: keys, fetched: s.now()})
	} else {
		s.failedAt = s.now()
	}
	close(s.fetching)
	s.fetching = nil
}

func (s *keySet) download() ([]jose.JSONWebKey, error) {
	ctx, cancel := context.WithTimeout(context.Background(), keyFetchTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url, nil)
	if err != nil {
		return nil, err
	}
	r, err := exchange(s.http, request)
	if err != nil {
		return nil, err
	}
	if foreign := r.foreign(); !r.ok() || foreign != "" {
		return nil, fmt.Errorf("%s answered %s", s.url, describe(r.status, foreign))
	}
	var published struct{ Keys []json.RawMessage }
	if err := json.Unmarshal(r.body, &published); err != nil {
		return nil, fmt.Errorf("%s did not answer with a key set: %w", s.url, err)
	}
	var keys []jose.JSONWebKey
	for _, raw := range published.Keys {
		// Keycloak also lists encryption keys, and may list kinds that are unknown here.
		var key jose.JSONWebKey
		if key.UnmarshalJSON(raw) == nil && key.IsPublic() && (key.Use == "sig" || key.Use == "") {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s lists no signing key", s.url)
	}
	return keys, nil
}

func (l *keyList) has(keyID string) bool {
	for _, key := range l.keys {
		if keyID == "" || key.KeyID == keyID {
			return true
		}
	}
	return false
}

// VerifySignature makes a keyList an oidc.KeySet.
func (l *keyList) VerifySignature(_ context.Context, raw string) ([]byte, error) {
	signed, err := jose.ParseSignedCompact(raw, signingAlgorithms())
	if err != nil {
		return nil, err
	}
	header := signed.Signatures[0].Header
	for _, key := range l.keys {
		if (header.KeyID != "" && key.KeyID != header.KeyID) || (key.Algorithm != "" && key.Algorithm != header.Algorithm) {
			continue
		}
		if payload, err := signed.Verify(key); err == nil {
			return payload, nil
		}
	}
	return nil, errors.New("none of the realm's keys made it")
}
