package store

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

var errOutOfTurn = errors.New("the start was neither stored nor found among its equals")

// A start is an order on its way into the store.
type start struct {
	// Equal starts share a fingerprint, and have generations from 0. The key is that of the very request.
	fingerprint, key string
	generation       int64
	request          models.Request
	// edit and receipt are those of the new subscription, unless the catalogue lacks its plan. A repeat is honoured even then.
	edit       *edit
	receipt    models.Receipt
	notOnOffer error
}

// Start takes an order from GPM. A repeat gets the subscription that the first request made.
func (s *Store) Start(ctx context.Context, order models.Order, request models.Request) (models.Receipt, error) {
	st := &start{fingerprint: digest(order.Plan, order.Location, order.Market, tables.Lower(order.BusinessID), tables.Lower(order.CompanyKey)), request: request}
	st.key = digest(models.Plan{}, "POST", st.fingerprint, strings.ToLower(request.ID))
	if st.open(order); st.notOnOffer == nil {
		// Nearly every start is the first of its kind, and can be inserted without a look.
		if first, err := s.insertWithOthers(ctx, st); first || err != nil {
			return st.receipt, err
		}
	}

	var repeated *edit
	err := s.transact(ctx, func(tx *gorm.DB) (err error) {
		repeated, err = st.followEquals(tx)
		return err
	})
	switch {
	case err != nil:
		return models.Receipt{}, err
	case repeated != nil:
		s.announce(repeated)
	default:
		s.announce(st.edit)
	}
	return st.receipt, nil
}

func (st *start) open(order models.Order) {
	var l *models.Ledger
	if l, st.receipt, st.notOnOffer = models.Start(order, st.request, now()); st.notOnOffer == nil {
		l.Revision = nextRevision(l)
		st.edit = &edit{Ledger: l, start: st, signals: true}
	}
}

// followEquals takes a start that is not the first of its kind. It returns the subscription that the start repeats, or nil if it made a new one.
func (st *start) followEquals(tx *gorm.DB) (*edit, error) {
	// Equal starts take turns on the row of the first.
	var first []string
	if err := st.equals(tx).Clauses(forUpdate).Where("generation = 0").Pluck("id", &first).Error; err != nil {
		return nil, err
	}
	if len(first) == 0 {
		return nil, cmp.Or(st.notOnOffer, errOutOfTurn)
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
	saved, err := save(tx, st.edit)
	if err == nil && len(saved) == 0 {
		err = errOutOfTurn
	}
	return nil, err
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

func (st *start) repeatIn(e *edit) error {
	if e.unreadable != nil {
		return e.unreadable
	}
	return e.applyAndSave(func(e *edit) (err error) {
		st.receipt, err = e.repeat(st.request, "kind = ? AND NOT resent", models.Activate)
		return err
	})
}
