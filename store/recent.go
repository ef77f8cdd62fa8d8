package store

import (
	"slices"
	"sync"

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
