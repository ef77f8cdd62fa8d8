package emulator

import (
	"crypto/rand"
	"sync"
	"time"
)

const maxTickets = 10_000

// tickets keeps values under random names for a while. When it is full, the oldest goes.
type tickets[T any] struct {
	mu     sync.Mutex
	values map[string]ticket[T]
	order  []string
}

type ticket[T any] struct {
	value   T
	expires time.Time
}

func (t *tickets[T]) issue(value T, lifetime time.Duration) string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.values == nil {
		t.values = map[string]ticket[T]{}
	}
	if len(t.order) == maxTickets {
		delete(t.values, t.order[0])
		t.order = t.order[1:]
	}
	name := rand.Text()
	t.values[name], t.order = ticket[T]{value, time.Now().Add(lifetime)}, append(t.order, name)
	return name
}

func (t *tickets[T]) look(name string) (T, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.values[name].read()
}

func (t *tickets[T]) redeem(name string) (T, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer delete(t.values, name)
	return t.values[name].read()
}

func (t ticket[T]) read() (value T, valid bool) {
	if time.Now().After(t.expires) {
		return value, false
	}
	return t.value, true
}
