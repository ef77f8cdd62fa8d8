package store

import (
	"context"
	"errors"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/models"
)

// errEqualStart means that a start with the same fingerprint and generation is already stored.
var errEqualStart = errors.New("an equal start is stored")

// A startRow is a subscription with what tells a repeated start from a second purchase.
type startRow struct {
	*models.Subscription
	Fingerprint string
	Generation  int64
	StartKey    string
}

func (startRow) TableName() string { return "subscriptions" }

// A start is an order on its way into the store.
type start struct {
	fingerprint, key string
	generation       int64
	request          models.Request
	// ledger and receipt are those of the new subscription, unless the catalogue lacks its plan. A repeat is honoured even then.
	ledger     *models.Ledger
	receipt    models.Receipt
	notOnOffer error
}

// Start takes an order from GPM. A repeat gets the subscription that the first request made.
func (s *Store) Start(ctx context.Context, order models.Order, request models.Request) (models.Receipt, error) {
	st := &start{fingerprint: digest(order.Plan, order.Location, order.Market, folded(order.BusinessID), folded(order.CompanyKey)), request: request}
	st.key = digest(models.Plan{}, "POST", st.fingerprint, strings.ToLower(request.ID))
	if st.ledger, st.receipt, st.notOnOffer = models.Start(order, request, now()); st.notOnOffer == nil {
		st.ledger.Revision = nextRevision(st.ledger)
		// Nearly every start is the first of its kind, and can be inserted without a look.
		if err := s.insertWithOthers(ctx, st); !errors.Is(err, errEqualStart) {
			return st.receipt, err
		}
	}

	var repeated *edit
	err := s.transact(ctx, func(tx *gorm.DB) (err error) {
		repeated, err = st.insertOrRepeat(tx)
		return err
	})
	switch {
	case err != nil:
		return models.Receipt{}, err
	case repeated != nil:
		s.announce(repeated.Ledger, repeated.woke)
	default:
		s.announce(st.ledger, true)
	}
	return st.receipt, nil
}

// insertOrRepeat returns the subscription that the start repeats, or nil if it made a new one.
func (st *start) insertOrRepeat(tx *gorm.DB) (*edit, error) {
	if st.notOnOffer == nil {
		if err := insertStarts(tx, st); !errors.Is(err, errEqualStart) {
			return nil, err
		}
	}
	// Equal starts take turns on the row of the first.
	var first []string
	if err := st.equals(tx).Clauses(forUpdate).Where("generation = 0").Pluck("id", &first).Error; err != nil {
		return nil, err
	}
	if len(first) == 0 {
		return nil, st.notOnOffer
	}

	id, err := st.sameRequest(tx)
	if err != nil {
		return nil, err
	}
	if id == "" {
		return st.followNewest(tx)
	}
	e, err := beginEdit(tx, id, "")
	if err != nil {
		return nil, err
	}
	return e, st.repeatIn(e)
}

// followNewest takes a request that is new, but equal to earlier ones: GPM trying again, or a second purchase.
func (st *start) followNewest(tx *gorm.DB) (*edit, error) {
	var newest struct {
		ID         string
		Generation int64
	}
	if err := st.equals(tx).Select("id", "generation").Order("generation DESC").Take(&newest).Error; err != nil {
		return nil, err
	}
	e, err := beginEdit(tx, newest.ID, "")
	switch {
	case err != nil:
		return nil, err
	case e.CouldBeRetried(st.request.DuplicateWindow):
		if err := st.repeatIn(e); err != nil {
			return nil, err
		}
		return e, e.remember(st.key, st.receipt)
	case st.notOnOffer != nil:
		return nil, st.notOnOffer
	}
	st.generation = newest.Generation + 1
	return nil, insertStarts(tx, st)
}

func (st *start) equals(tx *gorm.DB) *gorm.DB {
	return tx.Table("subscriptions").Where("fingerprint = ?", st.fingerprint)
}

// sameRequest finds the subscription that this very request got before, if it did.
func (st *start) sameRequest(tx *gorm.DB) (string, error) {
	var ids []string
	if err := st.equals(tx).Where("start_key = ?", st.key).Pluck("id", &ids).Error; err != nil {
		return "", err
	}
	if len(ids) > 0 {
		return ids[0], nil
	}
	earlier, err := findRequest(tx, st.key)
	if earlier == nil {
		return "", err
	}
	return earlier.SubscriptionID, nil
}

func (st *start) repeatIn(e *edit) (err error) {
	if st.receipt, err = e.repeat(st.request, "version = ?", 1); err != nil {
		return err
	}
	return e.save()
}

// insertStarts fails with errEqualStart if any is not the first of its generation.
// Given several, it may have inserted some by then.
func insertStarts(tx *gorm.DB, starts ...*start) error {
	var (
		rows       []startRow
		operations []*models.Operation
		events     []models.Event
		wakeups    []wakeupRow
	)
	for _, st := range starts {
		l := st.ledger
		rows = append(rows, startRow{Subscription: l.Subscription, Fingerprint: st.fingerprint, Generation: st.generation, StartKey: st.key})
		operations, events = append(operations, l.Operations...), append(events, l.Events...)
		wakeups = append(wakeups, wakeupRow{SubscriptionID: l.ID, Revision: l.Revision, DueAt: l.Now})
	}
	switch inserted := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(rows); {
	case inserted.Error != nil:
		return inserted.Error
	case inserted.RowsAffected < int64(len(rows)):
		return errEqualStart
	}
	for _, dependents := range []any{operations, events, wakeups} {
		if err := tx.Create(dependents).Error; err != nil {
			return err
		}
	}
	return nil
}
