package store

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	maxStartsPerCommit = 32
	// A rush is groups of rushSize or more, until none has come for rushEnds.
	rushSize = 4
	rushEnds = 50 * time.Millisecond
)

// A startQueue lets the starts that arrive during one commit share the next.
// Nobody is answered before their own start is on disk.
type startQueue struct {
	mu         sync.Mutex
	waiting    []queuedStart
	committing bool
	lastRush   time.Time
}

type queuedStart struct {
	*start
	abandoned func() error
	done      chan commitResult
}

type commitResult struct {
	inserted bool
	err      error
}

// insertWithOthers tells whether the start was the first of its kind, and so is stored.
func (s *Store) insertWithOthers(ctx context.Context, st *start) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	queued := queuedStart{start: st, abandoned: ctx.Err, done: make(chan commitResult, 1)}
	if s.starts.add(queued) {
		go s.commitStarts()
	}
	select {
	case result := <-queued.done:
		return result.inserted, result.err
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

func (s *Store) commitStarts() {
	for group := s.starts.next(); len(group) > 0; group = s.starts.next() {
		// Replicas that insert equal starts in the same order cannot deadlock.
		slices.SortFunc(group, func(a, b queuedStart) int { return strings.Compare(a.fingerprint, b.fingerprint) })
		ids, err := s.insertGroup(context.Background(), group)
		for _, queued := range group {
			inserted := err == nil && slices.Contains(ids, queued.ledger.ID)
			if inserted {
				s.announce(queued.ledger, true)
			}
			queued.done <- commitResult{inserted, err}
		}
	}
}

// InRush tells whether this process is getting starts faster than it can commit them one by one,
// and keeps none of them waiting for its outcome.
func (s *Store) InRush() bool {
	s.starts.mu.Lock()
	defer s.starts.mu.Unlock()
	return time.Since(s.starts.lastRush) < rushEnds && !s.waiters.any()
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
	if q.committing = size > 0; size >= rushSize {
		q.lastRush = time.Now()
	}
	return group
}
