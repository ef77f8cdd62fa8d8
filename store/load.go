package store

import (
	"context"
	"errors"
	"slices"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/jsoncolumn"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// rowsPerStatement keeps a statement within both engines' limits on parameters.
const rowsPerStatement = 1000

// A loaded subscription has as much as could be read of it.
type loaded struct {
	*models.Subscription
	// operations are the open ones, and any that was asked for.
	operations []*models.Operation
	unreadable error
}

// load runs a query of subscriptions, and reads their operations. One that cannot be read does not fail the others.
func load(tx *gorm.DB, query func(*gorm.DB) *gorm.DB, operationID string) ([]*loaded, error) {
	ctx, failures := jsoncolumn.Tolerating(tx.Statement.Context)
	tx = tx.WithContext(ctx)
	var subscriptions []*models.Subscription
	if err := query(tx).Find(&subscriptions).Error; err != nil {
		return nil, err
	}
	var busy []string
	found, byID := make([]*loaded, len(subscriptions)), make(map[string]*loaded, len(subscriptions))
	for i, s := range subscriptions {
		found[i] = &loaded{Subscription: s}
		if byID[s.ID] = found[i]; s.WaitingSince != nil || operationID != "" {
			busy = append(busy, s.ID)
		}
	}
	for ids := range slices.Chunk(busy, rowsPerStatement) {
		var operations []*models.Operation
		if err := tx.Order("version").Find(&operations, "subscription_id IN ? AND (ended_at IS NULL OR id = ?)", ids, operationID).Error; err != nil {
			return nil, err
		}
		for _, op := range operations {
			each := byID[op.SubscriptionID]
			if each.operations = append(each.operations, op); op.EndedAt == nil {
				each.Open = append(each.Open, op)
			}
		}
	}
	for _, each := range found {
		if cause := errors.Join(failures[each.ID], each.fillGaps()); cause != nil {
			each.unreadable = &tables.UnreadableError{ID: each.ID, Cause: cause}
		}
	}
	return found, nil
}

// fillGaps gives the rules the parts that they take for granted, and fails if one was missing that cannot be guessed.
func (l *loaded) fillGaps() (err error) {
	if l.Attributes == nil {
		l.Attributes = map[string]string{}
	}
	if l.Plan.Outlets == nil {
		l.Plan = models.NewPlan(l.Plan.OfferID, l.Plan.Items)
	}
	for _, op := range l.Open {
		if op.Kind == models.Modify && op.Plan == nil {
			op.Plan, err = &models.Plan{}, errors.New("a change has no plan")
		}
		if op.State == models.Blocked && op.Verdict == nil && op.Refusal == nil {
			op.Refusal, err = &models.Refusal{}, errors.New("a refused change has no refusal")
		}
	}
	return err
}

// updateFlag tells whether the stored flag was out of date.
func (l *loaded) updateFlag(ledger *models.Ledger) bool {
	if (l.unreadable != nil) == (l.Attention.Unreadable != "") {
		return false
	}
	if ledger.FlagUnreadable(""); l.unreadable != nil {
		ledger.FlagUnreadable(errors.Unwrap(l.unreadable).Error())
	}
	ledger.Balance()
	return true
}

// subscriptions runs a query, and fills in the open operations as they were at that moment.
// One that cannot be read is among them, as far as it can be, with [models.Attention.Unreadable] set.
func (s *Store) subscriptions(ctx context.Context, query func(*gorm.DB) *gorm.DB) ([]*models.Subscription, error) {
	found, err := s.loadAndFlag(ctx, query)
	var subscriptions []*models.Subscription
	for _, each := range found {
		subscriptions = append(subscriptions, each.Subscription)
	}
	return subscriptions, err
}

// loadAndFlag is how whoever meets an unreadable subscription first raises attention, and how that ends once it can be read.
func (s *Store) loadAndFlag(ctx context.Context, query func(*gorm.DB) *gorm.DB) (found []*loaded, err error) {
	err = s.snapshot(ctx, func(tx *gorm.DB) (err error) {
		found, err = load(tx, query, "")
		return err
	})
	var outdated []string
	for _, each := range found {
		if each.updateFlag(models.NewLedger(each.Subscription, now())) {
			outdated = append(outdated, each.ID)
		}
	}
	_, _ = s.updateMany(ctx, outdated, func(*edit) error { return nil }) // A read must work on a read-only database too.
	return found, err
}
