package store

import (
	"context"

	"gorm.io/gorm"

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
// the result and so needs no wakeup. The ledger holds the named operation even if it has ended.
// The rule may be run twice, and then only the second run counts.
func (s *Store) Advance(ctx context.Context, id, operationID string, rule Rule) (*models.Subscription, error) {
	change := func(e *edit) error {
		// The workflow no longer listens for the result of a step that it has been told to drop.
		e.byWorkflow = operationID == "" || operationID == e.Step.OperationID
		return rule(e.Ledger)
	}
	subscription, err := s.updateGuarded(ctx, id, operationID, change)
	if subscription == nil && err == nil {
		subscription, err = s.update(ctx, id, operationID, change)
	}
	if err == nil {
		s.expectStep(subscription)
	}
	return subscription, err
}

// expectStep is of no use on SQLite, where a statement is no round trip.
func (s *Store) expectStep(subscription *models.Subscription) {
	if s.isPostgres() {
		s.recent.keep(subscription)
	}
}

func (s *Store) update(ctx context.Context, id, operationID string, change func(*edit) error) (*models.Subscription, error) {
	var e *edit
	err := s.transact(ctx, func(tx *gorm.DB) (err error) {
		if e, err = beginEdit(tx, id, operationID); err != nil {
			return err
		}
		if err := change(e); err != nil {
			return err
		}
		return e.save()
	})
	if err != nil {
		return nil, err
	}
	s.announce(e.Ledger, e.woke)
	return e.Subscription, nil
}

// announce tells the rest of this process of a commit. Other processes find out by polling.
func (s *Store) announce(ledger *models.Ledger, woke bool) {
	if woke {
		s.wakeRelay()
	}
	for _, op := range ledger.Operations {
		if op.Answer != models.AnswerUndecided {
			s.waiters.notify(op.ID)
		}
	}
	if s.onCommit != nil {
		s.onCommit(ledger)
	}
}
