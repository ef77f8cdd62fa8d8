package store

import (
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/models"
)

// rowsPerStatement keeps a statement within both engines' limits on parameters.
const rowsPerStatement = 1000

// An edit is a locked subscription, with a copy of how it was found so that only changes are written.
// The copies are shallow: rules replace plans, maps and times, and never change them in place.
type edit struct {
	*models.Ledger
	tx              *gorm.DB
	found           models.Subscription
	foundOperations map[string]models.Operation
	foundProgress   models.Progress
	byWorkflow      bool
	woke            bool
}

// SQLite's driver leaves this clause out; there the transaction itself is the lock.
var forUpdate = clause.Locking{Strength: clause.LockingStrengthUpdate}

func beginEdit(tx *gorm.DB, id, operationID string) (*edit, error) {
	var subscription models.Subscription
	if err := tx.Clauses(forUpdate).Take(&subscription, "id = ?", lookupID(id)).Error; err != nil {
		return nil, err
	}
	var operations []*models.Operation
	if subscription.WaitingSince != nil || operationID != "" {
		err := tx.Order("version").Find(&operations, "subscription_id = ? AND (ended_at IS NULL OR id = ?)", subscription.ID, operationID).Error
		if err != nil {
			return nil, err
		}
	}

	e := newEdit(&subscription, operations)
	e.tx = tx
	return e, nil
}

func newEdit(subscription *models.Subscription, operations []*models.Operation) *edit {
	subscription.Open = nil
	e := &edit{found: *subscription, foundOperations: make(map[string]models.Operation, len(operations))}
	for _, op := range operations {
		e.foundOperations[op.ID] = *op
		if op.EndedAt == nil {
			subscription.Open = append(subscription.Open, op)
		}
	}
	e.foundProgress = subscription.Progress()
	e.Ledger = &models.Ledger{Subscription: subscription, Operations: operations, Now: now()}
	return e
}

func (e *edit) save() error {
	if !e.prepare() {
		return nil
	}
	for _, step := range []func() error{e.saveOperations, e.saveSubscription, e.saveEvents, e.saveMIDs, e.saveWakeup, e.saveTally} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// prepare tells whether there is anything to save. If so it raises the revision, which guarded writes rely on.
func (e *edit) prepare() bool {
	if e.Balance(); !e.changed() {
		return false
	}
	e.woke = e.woke || e.workflowMustHear()
	e.Revision = nextRevision(e.Ledger)
	return true
}

func (e *edit) changed() bool {
	current := *e.Subscription
	current.Open = nil
	operationChanged := func(op *models.Operation) bool { return e.foundOperations[op.ID] != *op }
	return e.woke || slices.ContainsFunc(e.Operations, operationChanged) || !reflect.DeepEqual(current, e.found)
}

// nextRevision follows the clock, so that it stays ahead of what workflows have seen even after a restore from backup.
func nextRevision(l *models.Ledger) int64 { return max(l.Revision+1, l.Now.UnixMicro()) }

func (e *edit) workflowMustHear() bool {
	before, after := e.foundProgress, e.Progress()
	if e.byWorkflow {
		// A try that fails hands the workflow no result, yet may raise attention.
		return after.NeedsAttention && !before.NeedsAttention
	}
	return before != after
}

func (e *edit) saveOperations() error {
	for _, op := range e.Operations {
		var err error
		if found, existed := e.foundOperations[op.ID]; !existed {
			err = e.tx.Create(op).Error
		} else if found != *op {
			err = e.tx.Select("*").Omit("id", "subscription_id", "plan").Updates(op).Error
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *edit) saveSubscription() error {
	unchanged := []string{"id", "location", "market", "business_id", "company_key", "started_at"}
	if e.Plan.Equal(e.found.Plan) {
		unchanged = append(unchanged, "plan")
	}
	return e.tx.Select("*").Omit(unchanged...).Updates(&fencedRow{e.Subscription, fenceFor(e.Subscription)}).Error
}

func (e *edit) saveEvents() error { return insertAll(e.tx, e.Events) }

func insertAll[Row any](tx *gorm.DB, rows []Row) error {
	if len(rows) == 0 {
		return nil
	}
	return tx.CreateInBatches(rows, rowsPerStatement).Error
}
