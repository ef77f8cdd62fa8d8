package sso

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// A Store keeps what must be used only once. Keys are short ASCII, and values are encrypted.
// Each method must be atomic across all replicas.
type Store interface {
	// Put stores value unless the key is there already. The entry may be dropped once it expires.
	Put(ctx context.Context, key string, value []byte, expires time.Time) (stored bool, err error)
	// Take returns the key's value and deletes it.
	Take(ctx context.Context, key string) (value []byte, found bool, err error)
}

// A MemoryStore is a [Store] for one process. A restart makes it forget which of GPM's forms have been used,
// so do not pair it with [Config.Simple] in production. The zero value is ready to use.
type MemoryStore struct {
	mu      sync.Mutex
	entries map[string]memoryEntry
	sweepAt int
}

type memoryEntry struct {
	value   []byte
	expires time.Time
}

// Put implements [Store].
func (s *MemoryStore) Put(_ context.Context, key string, value []byte, expires time.Time) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if now.Before(s.entries[key].expires) {
		return false, nil
	}
	if s.entries == nil {
		s.entries = map[string]memoryEntry{}
	}
	if len(s.entries) >= s.sweepAt { // each time it has doubled, which keeps a Put cheap on average
		maps.DeleteFunc(s.entries, func(_ string, e memoryEntry) bool { return !now.Before(e.expires) })
		s.sweepAt = 2 * len(s.entries)
	}
	s.entries[key] = memoryEntry{slices.Clone(value), expires}
	return true, nil
}

// Take implements [Store].
func (s *MemoryStore) Take(_ context.Context, key string) ([]byte, bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry := s.entries[key]
	delete(s.entries, key)
	if !time.Now().Before(entry.expires) {
		return nil, false, nil
	}
	return entry.value, true, nil
}
