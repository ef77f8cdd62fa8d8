package store

import (
	"context"
	"slices"
	"sync"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

// These bound the memory that the copies take.
const (
	recentPerGeneration = 512
	recentItems         = 200
)

// recent holds copies of the subscriptions whose workflows are about to take a step, so that the step need not read them.
// A copy may be out of date: only a write that is guarded by its revision may rest on it.
type recent struct {
	mu           sync.Mutex
	newer, older map[string]*models.Subscription
}

// expectStep is of no use on SQLite, where a statement is no round trip.
func (s *Store) expectStep(subscription *models.Subscription) {
	if s.isPostgres() && subscription.Attention.Unreadable == "" {
		s.recent.keep(subscription)
	}
}

// updateRecent makes a workflow's step cost one statement instead of five: it changes a recent copy, and saves that
// unless the revision has moved. It returns nil if it saved nothing, whatever the reason. The change must then be made under a lock.
func (s *Store) updateRecent(ctx context.Context, id, operationID string, change func(*edit) error) (*models.Subscription, error) {
	subscription := s.recent.take(id)
	if subscription == nil {
		return nil, nil
	}
	e := newEdit(subscription, slices.Clone(subscription.Open))
	if e.unlocked = true; operationID != "" && e.Operation(operationID) == nil {
		return nil, nil
	}
	// A rule's refusal, or its finding nothing to do, may rest on what is no longer so.
	if changed, _ := e.apply(change); !changed {
		return nil, nil
	}
	var saved []string
	err := s.write(ctx, func(db *gorm.DB) (err error) {
		saved, err = save(db, e)
		return err
	})
	if err != nil || len(saved) == 0 {
		return nil, err
	}
	s.announce(e)
	return e.Subscription, nil
}

func (r *recent) keep(s *models.Subscription) {
	// A replica of the first release may choose an answer without raising the revision.
	undecided := func(op *models.Operation) bool { return op.Answer == models.AnswerUndecided }
	large := func(p models.Plan) bool { return len(p.Capabilities)+len(p.Outlets)+len(p.Gateways) > recentItems }
	if s.WaitingSince == nil || len(s.Open) > 1 || slices.ContainsFunc(s.Open, undecided) || large(s.Plan) || large(s.Target()) {
		return
	}
	kept := *s
	kept.Open = nil
	for _, op := range s.Open {
		kept.Open = append(kept.Open, new(*op))
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	if r.newer == nil || len(r.newer) >= recentPerGeneration {
		r.newer, r.older = map[string]*models.Subscription{}, r.newer
	}
	r.newer[s.ID] = &kept
}

// take hands a copy over for good, or returns nil.
func (r *recent) take(id string) *models.Subscription {
	r.mu.Lock()
	defer r.mu.Unlock()
	s := r.newer[id]
	if s == nil {
		s = r.older[id]
	}
	delete(r.newer, id)
	delete(r.older, id)
	return s
}
