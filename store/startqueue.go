package store

import (
	"context"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"
)

const maxStartsPerCommit = 32

// A startQueue lets the starts that arrive during one commit share the next.
// Nobody is answered before their own start is on disk.
type startQueue struct {
	mu         sync.Mutex
	waiting    []queuedStart
	committing bool
}

type queuedStart struct {
	*start
	abandoned func() error
	done      chan error
}

func (s *Store) insertWithOthers(ctx context.Context, st *start) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	queued := queuedStart{start: st, abandoned: ctx.Err, done: make(chan error, 1)}
	if s.starts.add(queued) {
		go s.commitStarts()
	}
	select {
	case err := <-queued.done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Store) commitStarts() {
	for group := s.starts.next(); len(group) > 0; group = s.starts.next() {
		starts := make([]*start, len(group))
		for i, queued := range group {
			starts[i] = queued.start
		}
		// Replicas that insert equal starts in the same order cannot deadlock.
		slices.SortFunc(starts, func(a, b *start) int { return strings.Compare(a.fingerprint, b.fingerprint) })
		err := s.transact(context.Background(), func(tx *gorm.DB) error { return insertStarts(tx, starts...) })
		for _, queued := range group {
			if err == nil {
				s.announce(queued.ledger, true)
			}
			queued.done <- err
		}
	}
}

// add tells whether the caller must see to the committing.
func (q *startQueue) add(queued queuedStart) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, queued)
	idle := !q.committing
	q.committing = true
	return idle
}

// next takes a group to commit. An empty one ends the caller's turn at committing.
func (q *startQueue) next() []queuedStart {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = slices.DeleteFunc(q.waiting, func(queued queuedStart) bool { return queued.abandoned() != nil })
	size := min(len(q.waiting), maxStartsPerCommit)
	group := slices.Clone(q.waiting[:size])
	q.waiting = slices.Delete(q.waiting, 0, size)
	q.committing = size > 0
	return group
}
