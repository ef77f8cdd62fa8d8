package gpm

import (
	"crypto/sha256"
	"sync"
	"time"
)

const maxAcceptedTokens = 1024

// acceptedTokens spares a signature check on each of the many calls that GPM makes with one token.
// It holds digests, so no token lingers in memory.
type acceptedTokens struct {
	mu     sync.RWMutex
	tokens map[[sha256.Size]byte]acceptedToken
}

type acceptedToken struct {
	caller Caller
	expiry time.Time
	keys   *keySet
	list   *keyList // the verdict stands only as long as the keys that gave it
}

func (a *acceptedTokens) find(raw string, now time.Time) (Caller, bool) {
	digest := sha256.Sum256([]byte(raw))
	a.mu.RLock()
	token, ok := a.tokens[digest]
	a.mu.RUnlock()
	return token.caller, ok && now.Before(token.expiry) && token.keys.isFresh(token.list)
}

func (a *acceptedTokens) add(raw string, token acceptedToken) {
	a.mu.Lock()
	defer a.mu.Unlock()
	// Few tokens are live at once, so starting afresh when full costs only a few checks.
	if a.tokens == nil || len(a.tokens) >= maxAcceptedTokens {
		a.tokens = map[[sha256.Size]byte]acceptedToken{}
	}
	a.tokens[sha256.Sum256([]byte(raw))] = token
}
