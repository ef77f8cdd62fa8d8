package store

import (
	"fmt"
	"reflect"
	"runtime/debug"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// An edit is a subscription that is being changed, with a copy of how it was found so that only changes are written.
// The copies are shallow: rules replace plans, maps and times, and never change them in place.
type edit struct {
	*models.Ledger
	tx              *gorm.DB
	found           models.Subscription
	foundOperations map[string]models.Operation
	foundProgress   models.Progress
	// start is set for a new subscription, and unlocked for a recent copy, which is saved only if its revision still holds.
	start    *start
	unlocked bool
	// unreadable is why no rule may be applied.
	unreadable error
	byWorkflow bool
	// sealAgain has the encrypted columns written though they have not changed.
	sealAgain bool
	// signals means that the workflow must be told.
	signals bool
}

// SQLite's driver leaves this clause out; there the transaction itself is the lock.
var forUpdate = clause.Locking{Strength: clause.LockingStrengthUpdate}

// beginEdits locks some subscriptions. Their ledgers also hold the operation with this id, even if it has ended.
func beginEdits(tx *gorm.DB, ids []string, operationID string) ([]*edit, error) {
	found, err := load(tx, func(db *gorm.DB) *gorm.DB { return db.Clauses(forUpdate).Where("id IN ?", ids).Order("id") }, operationID)
	found = slices.DeleteFunc(found, func(each *loaded) bool { return !products.ScopeOf(tx.Statement.Context).Offers.Has(each.Plan.OfferID) })
	edits := make([]*edit, len(found))
	for i, each := range found {
		edits[i] = newEdit(each.Subscription, each.operations)
		edits[i].tx, edits[i].unreadable = tx, each.unreadable
		each.updateFlag(edits[i].Ledger)
	}
	return edits, err
}

func beginEdit(tx *gorm.DB, id, operationID string) (*edit, error) {
	edits, err := beginEdits(tx, []string{lookupID(id)}, operationID)
	if err != nil {
		return nil, err
	} else if len(edits) == 0 {
		return nil, models.ErrNotFound
	}
	return edits[0], nil
}

func newEdit(subscription *models.Subscription, operations []*models.Operation) *edit {
	e := &edit{found: *subscription, foundProgress: subscription.Progress(), foundOperations: make(map[string]models.Operation, len(operations))}
	e.found.Open = nil
	for _, op := range operations {
		e.foundOperations[op.ID] = *op
	}
	e.Ledger = &models.Ledger{Subscription: subscription, Operations: operations, Now: now()}
	return e
}

// apply makes a change, unless the subscription cannot be read, and tells whether there is anything to save.
// If so it raises the revision, which the saving of unlocked copies relies on.
func (e *edit) apply(change func(*edit) error) (changed bool, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			changed, err = false, fmt.Errorf("a rule failed on subscription %s: %v\n%s", e.ID, cause, debug.Stack())
		}
	}()
	if e.unreadable == nil {
		if err := change(e); err != nil {
			return false, err
		}
	}
	if e.Balance(); !e.changed() {
		return false, nil
	}
	e.signals = e.signals || e.workflowMustHear()
	e.Revision = nextRevision(e.Ledger)
	return true, nil
}

// applyAndSave is for an edit that holds its lock.
func (e *edit) applyAndSave(change func(*edit) error) error {
	changed, err := e.apply(change)
	if changed {
		_, err = save(e.tx, e)
	}
	return err
}

func (e *edit) changed() bool {
	current := *e.Subscription
	current.Open = nil
	operationChanged := func(op *models.Operation) bool { return e.foundOperations[op.ID] != *op }
	return e.signals || e.sealAgain || slices.ContainsFunc(e.Operations, operationChanged) || !reflect.DeepEqual(current, e.found)
}

// nextRevision follows the clock, so that it stays ahead of what workflows have seen even after a restore from backup.
func nextRevision(l *models.Ledger) int64 { return max(l.Revision+1, l.Now.UnixMicro()) }

func (e *edit) workflowMustHear() bool {
	before, after := e.foundProgress, e.Progress()
	if e.byWorkflow {
		// An attempt that fails hands the workflow no result, yet may raise attention.
		return after.NeedsAttention && !before.NeedsAttention
	}
	return before != after
}
