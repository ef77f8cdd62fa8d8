package store

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/models"
)

// globalLocation is the realm whose tokens reach every market's subscriptions.
const globalLocation = "global"

// A requestRow remembers which operation answered a request, so that a repeat gets the same one.
type requestRow struct {
	Key            string
	SubscriptionID string
	OperationID    string
}

func (requestRow) TableName() string { return "requests" }

// Modify takes a change from the GPM at location.
func (s *Store) Modify(ctx context.Context, location, id string, plan models.Plan, request models.Request) (models.Receipt, error) {
	key := digest(plan, "PUT", lookupID(id), strings.ToLower(request.ID))
	return s.take(ctx, location, id, key, models.Modify, request, func(l *models.Ledger) (models.Receipt, error) { return l.Modify(plan, request) })
}

// Cease takes a cease from the GPM at location.
func (s *Store) Cease(ctx context.Context, location, id string, request models.Request) (models.Receipt, error) {
	key := digest(models.Plan{}, "DELETE", lookupID(id), strings.ToLower(request.ID))
	return s.take(ctx, location, id, key, models.Cease, request, func(l *models.Ledger) (models.Receipt, error) { return l.Cease(request), nil })
}

func (s *Store) take(ctx context.Context, location, id, key string, kind models.Kind, request models.Request, accept func(*models.Ledger) (models.Receipt, error)) (models.Receipt, error) {
	var receipt models.Receipt
	_, err := s.update(ctx, id, "", func(e *edit) error {
		if location != e.Location && location != globalLocation {
			return models.ErrNotFound
		}
		earlier, err := findRequest(e.tx, key)
		if err != nil {
			return err
		}
		// A cease that had nothing to do is simply asked again.
		if earlier != nil && (earlier.OperationID != "" || kind != models.Cease) {
			receipt, err = e.repeat(request, "id = ?", earlier.OperationID)
			return err
		}
		if receipt, err = accept(e.Ledger); err != nil || earlier != nil {
			return err
		}
		return e.remember(key, receipt)
	})
	return receipt, err
}

func findRequest(tx *gorm.DB, key string) (*requestRow, error) {
	var rows []requestRow
	if err := tx.Find(&rows, "key = ?", key).Error; err != nil || len(rows) == 0 {
		return nil, err
	}
	return &rows[0], nil
}

func (e *edit) remember(key string, receipt models.Receipt) error {
	return e.tx.Create(&requestRow{Key: key, SubscriptionID: e.ID, OperationID: receipt.OperationID}).Error
}

// repeat answers request as a repeat of the operation that matches the condition, if any does.
func (e *edit) repeat(request models.Request, condition string, value any) (models.Receipt, error) {
	var matches []*models.Operation
	if err := e.tx.Where("subscription_id = ?", e.ID).Find(&matches, condition, value).Error; err != nil {
		return models.Receipt{}, err
	}
	var op *models.Operation
	if len(matches) > 0 {
		op = matches[0]
	}
	return e.Repeat(op, request), nil
}

// digest identifies a plan together with some texts. Stored keys depend on it, so it must never change.
func digest(plan models.Plan, texts ...string) string {
	var input []byte
	for _, list := range [][]string{texts, {plan.OfferID}, plan.Capabilities, plan.Outlets, plan.Gateways} {
		input = binary.AppendUvarint(input, uint64(len(list)))
		for _, text := range list {
			input = append(binary.AppendUvarint(input, uint64(len(text))), text...)
		}
	}
	sum := sha256.Sum256(input)
	return base64.RawURLEncoding.EncodeToString(sum[:18])
}
