package chaos

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// atRest tells whether a subscription has nothing left to do, or rightly waits for an operator.
func atRest(s *models.Subscription) bool {
	return s.WaitingSince == nil || len(s.Open) > 0 && s.Open[0].State == models.Blocked
}

// awaitRest returns when all lives are at rest, or none has come to rest for as long as patience.
func awaitRest(ctx context.Context, db *store.Store, lives []*life, patience time.Duration) {
	lives = slices.Clone(lives)
	for deadline := time.Now().Add(patience); len(lives) > 0 && time.Now().Before(deadline); {
		// Looking at thousands must not starve the service of the processor.
		time.Sleep(50*time.Millisecond + time.Duration(len(lives))*2*time.Millisecond)
		before := len(lives)
		lives = slices.DeleteFunc(lives, func(l *life) bool {
			s, err := db.Subscription(ctx, l.id)
			return l.id == "" || err == nil && atRest(s)
		})
		if len(lives) < before {
			deadline = time.Now().Add(patience)
		}
	}
}

// audit compares the model, the store, the backend and GPM, once the faults have stopped.
func (w *witness) audit(ctx context.Context, db *store.Store, lives []*life) (found findings, needAttention int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	found = maps.Clone(w.findings)
	clear(w.findings)
	for _, l := range lives {
		stored, err := db.All(ctx, store.Filter{CompanyKey: l.customer.Key})
		if err != nil {
			return nil, 0, err
		}
		if len(l.unexpected) > 0 {
			found.add("wrong", l.id, "got the answers %v", l.unexpected)
		}
		switch {
		case len(stored) == 0:
			found.add("lost", l.id, "is not in the store")
			continue
		case len(stored) > 1:
			found.add("doubled", l.id, "one order made %d subscriptions", len(stored))
			continue
		}
		s := stored[0]
		trail, err := db.Events(ctx, s.ID, 0, int(s.LastEvent)+1)
		if err != nil {
			return nil, 0, err
		}
		checkTrail(found, s, trail)
		if made := countOperations(trail); made > l.requests {
			found.add("doubled", s.ID, "%d requests made %d operations", l.requests, made)
		}
		w.checkAgreement(found, l, s)
		if s.Attention.Since != nil {
			needAttention++
		}
	}
	return found, needAttention, nil
}

// countOperations goes by ids, since an operation that is overtaken takes a second version.
func countOperations(trail []models.Event) int64 {
	ids := map[string]bool{}
	for _, event := range trail {
		ids[event.OperationID] = true
	}
	delete(ids, "")
	return int64(len(ids))
}

func checkTrail(found findings, s *models.Subscription, trail []models.Event) {
	var status models.Status
	for i, event := range trail {
		if event.Sequence != int64(i+1) || event.To != "" && event.From != status {
			found.add("wrong", s.ID, "event %d does not start where the last one ended", event.Sequence)
		}
		if event.To != "" {
			status = event.To
		}
	}
	if status != s.Status {
		found.add("wrong", s.ID, "the trail ends in %s, but the status is %s", status, s.Status)
	}
}

func (w *witness) checkAgreement(found findings, l *life, s *models.Subscription) {
	if !atRest(s) {
		found.add("lost", s.ID, "is still %s: %s", s.Status, s.Holdup())
		return
	}
	if s.WaitingSince != nil {
		if s.Attention.Reason == "" || l.outlets != nil || l.status == models.Ceased {
			found.add("lost", s.ID, "is stuck without good cause: %q", s.Attention.Reason)
		} else if provisioned := w.tenants[s.ID].status; s.Settled != l.status || provisioned != l.status {
			found.add("lost", s.ID, "should be %s whatever its change, but is %s, and %s at the backend", l.status, s.Settled, provisioned)
		}
		return
	}

	seen, _ := l.gpm.Subscription(s.ID)
	var provisioned tenant
	if t := w.tenants[s.ID]; t != nil {
		provisioned = *t
	}
	neverProvisioned := provisioned.status == "" && s.Status == models.Ceased && l.outlets == nil
	switch {
	case s.Status != l.status:
		found.add("lost", s.ID, "should be %s, but is %s", l.status, s.Status)
	case l.id != "" && string(seen.Status) != string(s.Status):
		found.add("wrong", s.ID, "is %s, but GPM has it as %s", s.Status, seen.Status)
	case provisioned.status != s.Status && !neverProvisioned:
		found.add("wrong", s.ID, "is %s, but the backend has it as %q", s.Status, provisioned.status)
	case s.Status == models.Ceased:
	case l.outlets != nil && !slices.Equal(s.Plan.Outlets, l.outlets):
		found.add("lost", s.ID, "should cover %v, but covers %v", l.outlets, s.Plan.Outlets)
	case !slices.Equal(s.Plan.Outlets, provisioned.outlets) && !s.PlanInDoubt:
		found.add("wrong", s.ID, "covers %v, but at the backend %v", s.Plan.Outlets, provisioned.outlets)
	}
}
