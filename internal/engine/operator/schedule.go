package operator

import (
	"context"
	"errors"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/outages"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	// AtATime is how many of a flood of the vendor's own actions are let into a backend's outbox. They are urgent, so more would hold orders up.
	AtATime = 32
	// FloodPoll is how often the next of them are looked at.
	FloodPoll = 25 * time.Millisecond
)

// ScheduleJob runs what is due. Each subscription is locked and judged anew, so that replicas together run each action once.
func ScheduleJob(s *store.Store, settings func() products.Set) jobs.Job {
	pause := time.Second
	return jobs.Job{Name: "schedule", Every: func() time.Duration { return pause }, Run: func(ctx context.Context) (failures error) {
		set := settings()
		pause = time.Second
		for _, backend := range outages.Backends(set) {
			due, err := runDue(ctx, s, set, backend.Offers(set))
			if failures = errors.Join(failures, err); due {
				pause = FloodPoll
			}
		}
		return failures
	}}
}

func runDue(ctx context.Context, s *store.Store, set products.Set, offers products.Offers) (anyDue bool, err error) {
	ids, err := s.Tables().Due(ctx, offers, AtATime)
	if err != nil || len(ids) == 0 {
		return false, err
	}
	if backlog, err := s.Tables().UrgentBacklog(ctx, offers, AtATime); err != nil || backlog == AtATime {
		return true, err
	}
	ran, err := s.Tables().UpdateMany(ctx, ids, func(l *models.Ledger) { l.RunScheduled(set.Catalogue) })
	return ran > 0, err
}

// Cancel drops what is scheduled under an id.
func Cancel(ctx context.Context, s *store.Store, actor, id string) (*models.Subscription, error) {
	return decide(ctx, s, id, func(l *models.Ledger) error { return l.Cancel(actor, models.NormalID(id)) })
}

// Confirm lets what a restore brought back under an id happen.
func Confirm(ctx context.Context, s *store.Store, actor, id string) (*models.Subscription, error) {
	return decide(ctx, s, id, func(l *models.Ledger) error { return l.Confirm(actor, models.NormalID(id)) })
}

func decide(ctx context.Context, s *store.Store, id string, rule store.Rule) (*models.Subscription, error) {
	owner, err := s.Tables().OwnerOf(ctx, id)
	if err != nil {
		return nil, err
	}
	return s.Update(ctx, owner, rule)
}

// ConfirmAll lets all that a restore brought back happen, and counts the subscriptions.
func ConfirmAll(ctx context.Context, s *store.Store, actor string) (int, error) {
	ids, err := s.Tables().WithSchedule(ctx, true)
	if err != nil {
		return 0, err
	}
	return s.Tables().UpdateMany(ctx, ids, func(l *models.Ledger) { _ = l.Confirm(actor, "") }) // It fails only where there is nothing to confirm.
}
