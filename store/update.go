package store

import (
	"context"
	"errors"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Rule changes a ledger. If it fails, nothing is saved.
type Rule func(*models.Ledger) error

// Update applies a rule to a subscription, and returns the subscription as it then stands.
func (s *Store) Update(ctx context.Context, id string, rule Rule) (*models.Subscription, error) {
	return s.update(ctx, id, "", func(e *edit) error { return rule(e.Ledger) })
}

// UpdateOperation applies a rule to an operation, open or ended, and to its subscription.
func (s *Store) UpdateOperation(ctx context.Context, id string, rule func(*models.Ledger, *models.Operation) error) (*models.Subscription, error) {
	op, err := s.Operation(ctx, id)
	if err != nil {
		return nil, err
	}
	return s.update(ctx, op.SubscriptionID, op.ID, func(e *edit) error { return rule(e.Ledger, e.Operation(op.ID)) })
}

// Advance is [Store.Update] for the subscription's own workflow, which is handed
// the result and so needs no signal. The ledger holds the named operation even if it has ended.
// The rule may be run twice, and then only the second run counts.
func (s *Store) Advance(ctx context.Context, id, operationID string, rule Rule) (*models.Subscription, error) {
	change := func(e *edit) error {
		// The workflow no longer listens for the result of a step that it has been told to drop.
		e.byWorkflow = operationID == "" || operationID == e.Step.OperationID
		return rule(e.Ledger)
	}
	subscription, err := s.updateRecent(ctx, id, operationID, change)
	if subscription == nil && err == nil {
		subscription, err = s.update(ctx, id, operationID, change)
	}
	if err == nil {
		s.expectStep(subscription)
	}
	return subscription, err
}

func (s *Store) update(ctx context.Context, id, operationID string, change func(*edit) error) (*models.Subscription, error) {
	var e *edit
	err := s.transact(ctx, func(tx *gorm.DB) (err error) {
		if e, err = beginEdit(tx, id, operationID); err != nil {
			return err
		}
		return e.applyAndSave(change)
	})
	if err != nil {
		return nil, err
	}
	if s.announce(e); e.unreadable != nil {
		return nil, e.unreadable
	}
	return e.Subscription, nil
}

// updateMany makes a change to many subscriptions, with a few statements for each page of them, and counts those that it changed.
// It keeps their order, which is then that of the outbox.
// It passes over one that cannot be read, or for which the change fails.
func (s *Store) updateMany(ctx context.Context, ids []string, change func(*edit) error) (count int, err error) {
	done := 0
	for page := range slices.Chunk(ids, tables.Page) {
		tables.ReportProgress(ctx, done, len(ids))
		done += len(page)
		var changed []*edit
		var failures error
		failed := s.transact(ctx, func(tx *gorm.DB) error {
			edits, err := beginEdits(tx, page, "")
			if changed, failures = nil, nil; err != nil {
				return err
			}
			slices.SortFunc(edits, func(a, b *edit) int { return slices.Index(page, a.ID) - slices.Index(page, b.ID) })
			for _, e := range edits {
				if yes, err := e.apply(change); yes {
					changed = append(changed, e)
				} else {
					failures = errors.Join(failures, err)
				}
			}
			_, err = save(tx, changed...)
			return err
		})
		if failed != nil {
			return count, errors.Join(err, failed)
		}
		for _, e := range changed {
			if s.announce(e); e.unreadable == nil {
				count++
			}
		}
		err = errors.Join(err, failures)
	}
	return count, err
}

// announce tells the rest of this process of a commit. Other processes find out by polling.
func (s *Store) announce(e *edit) {
	if e.signals {
		jobs.Signal(s.woken)
	}
	for _, op := range e.Operations {
		if op.Answer != models.AnswerUndecided {
			s.waiters.notify(op.ID)
		}
	}
	if s.onCommit != nil {
		s.onCommit(e.Ledger)
	}
}
