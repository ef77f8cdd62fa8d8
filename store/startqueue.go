package store

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"gorm.io/gorm"
)

const (
	maxStartsPerCommit = 32
	// A burst is groups of burstSize or more, until none has come for burstEnds.
	burstSize = 4
	burstEnds = 50 * time.Millisecond
)

// A startQueue lets the starts that arrive during one commit share the next.
// Nobody is answered before their own start is on disk.
type startQueue struct {
	mu         sync.Mutex
	waiting    []queuedStart
	committing bool
	lastBurst  time.Time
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
			inserted := err == nil && slices.Contains(ids, queued.edit.ID)
			if inserted {
				s.announce(queued.edit)
			}
			queued.done <- commitResult{inserted, err}
		}
	}
}

// insertGroup commits the starts that are the first of their kind, and returns their ids.
func (s *Store) insertGroup(ctx context.Context, group []queuedStart) (ids []string, err error) {
	edits := make([]*edit, len(group))
	for i, queued := range group {
		edits[i] = queued.edit
	}
	run := s.transact
	if s.isPostgres() {
		run = s.write // One statement needs no transaction, and so takes one round trip.
	}
	err = run(ctx, func(db *gorm.DB) (err error) {
		ids, err = save(db, edits...)
		return err
	})
	return ids, err
}

// InRush tells whether this process is getting starts faster than it can commit them one by one,
// and keeps none of them waiting for its outcome.
func (s *Store) InRush() bool {
	s.starts.mu.Lock()
	defer s.starts.mu.Unlock()
	return time.Since(s.starts.lastBurst) < burstEnds && !s.waiters.any()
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
	if q.committing = size > 0; size >= burstSize {
		q.lastBurst = time.Now()
	}
	return group
}
