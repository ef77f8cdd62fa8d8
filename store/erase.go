package store

import (
	"context"
	"encoding/json"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/pseudonym"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

const erasedWords = "(erased)"

// ownWords are the types of event whose message is gpmbridge's alone. Any other may quote somebody.
var ownWords = []models.EventType{
	models.EventRepeated, models.EventApproved, models.EventDeferred, models.EventDone, models.EventOvertaken, models.EventNextInTurn,
	models.EventReported, models.EventRetried, models.EventDismissed, models.EventReconciled, models.EventImported, models.EventRecovered,
}

// Erase removes from every table all that names or describes the customer of a ceased subscription,
// and leaves word for the service to delete its workflows. Erasing it again does nothing.
func (s *Store) Erase(ctx context.Context, id, actor string) (*models.Subscription, error) {
	subscription, err := s.update(ctx, id, "", func(e *edit) error {
		before := *e.Subscription
		if err := e.Erase(actor); err != nil || before.ErasedAt != nil {
			return err
		}
		for _, step := range []func(*gorm.DB, *models.Subscription) error{keepPseudonyms, eraseRecord, eraseOperations, eraseCompany, eraseFromNotices} {
			if err := step(e.tx, &before); err != nil {
				return err
			}
		}
		return e.tx.Exec("INSERT INTO erasures (subscription_id, due_at) VALUES (?, ?) ON CONFLICT DO NOTHING", e.ID, e.Now).Error
	})
	if err == nil {
		s.forgetOldPages(ctx)
	}
	return subscription, err
}

// keepPseudonyms is why a past month's statement keeps its figures.
func keepPseudonyms(tx *gorm.DB, s *models.Subscription) error {
	var changes []models.Operation
	if err := tx.Select("id", "plan", "replaced").Find(&changes, "subscription_id = ? AND kind = ?", s.ID, models.Modify).Error; err != nil {
		return err
	}
	plans, _ := json.Marshal(pseudonym.For(s.Plan, changes)) // They hold only text.
	return tx.Exec("UPDATE subscriptions SET stand_ins = ? WHERE id = ?", string(plans), s.ID).Error
}

// eraseRecord rewrites the trail. It clears the company ahead of the save, for the sake of [eraseCompany].
func eraseRecord(tx *gorm.DB, s *models.Subscription) error {
	if err := tx.Exec("UPDATE subscriptions SET business_id = '', company_key = '' WHERE id = ?", s.ID).Error; err != nil {
		return err
	}
	return tx.Exec(`UPDATE events SET message = CASE WHEN type = ?
		THEN coalesce((SELECT 'Accepted: ' || kind FROM operations WHERE id = events.operation_id), ?) ELSE ? END
		WHERE subscription_id = ? AND type NOT IN ?`, models.EventAccepted, erasedWords, erasedWords, s.ID, ownWords).Error
}

// eraseOperations keeps each plan's offer, and that there was a refusal, for a repeated request.
func eraseOperations(tx *gorm.DB, s *models.Subscription) error {
	offerOf := func(column string) string {
		if tx.Name() == "postgres" {
			column += "::json"
			return "json_build_object('offer_id', " + column + " -> 'offer_id', 'capabilities', json '[]', 'outlets', json '[]', 'gateways', json '[]')::text"
		}
		return "json_object('offer_id', " + column + " ->> 'offer_id', 'capabilities', json_array(), 'outlets', json_array(), 'gateways', json_array())"
	}
	refusal, _ := json.Marshal(models.Refusal{Reason: "The vendor refused the order."}) // It holds only text.
	return tx.Exec(`UPDATE operations SET reason = '', failure = '', progress = '', verdict = NULL,
		refusal = CASE WHEN refusal IS NOT NULL THEN ? END,
		plan = CASE WHEN plan IS NOT NULL THEN `+offerOf("plan")+` END,
		replaced = CASE WHEN replaced IS NOT NULL THEN `+offerOf("replaced")+` END
		WHERE subscription_id = ?`, string(refusal), s.ID).Error
}

// eraseCompany keeps a company's name, and the starts that it was turned away with, while it has another subscription.
func eraseCompany(tx *gorm.DB, s *models.Subscription) error {
	company := map[string]any{"id": s.ID, "business": tables.Lower(s.BusinessID), "location": s.Location}
	if tx.Name() == "postgres" {
		// Two that erased a company's last subscriptions at once would each leave it for the other's sake.
		if err := tx.Exec("SELECT pg_advisory_xact_lock(hashtext(@business))", company).Error; err != nil {
			return err
		}
	}
	const isLast = "NOT EXISTS (SELECT 1 FROM subscriptions WHERE lower(business_id) = @business AND location = @location)"
	if err := tx.Exec("DELETE FROM turned_away WHERE subscription_id = @id OR lower(business_id) = @business AND location = @location AND "+isLast, company).Error; err != nil {
		return err
	}
	return tx.Exec("DELETE FROM companies WHERE business_id = @business AND location = @location AND "+isLast, company).Error
}

// eraseFromNotices drops the cause, which may quote the backend, from the notices that have yet to be sent.
func eraseFromNotices(tx *gorm.DB, s *models.Subscription) error {
	without := "json_set(body, '$.data.cause', ?)"
	if tx.Name() == "postgres" {
		without = "jsonb_set(body::jsonb, '{data,cause}', to_jsonb(?::text))::text"
	}
	return tx.Exec("UPDATE notices SET body = "+without+" WHERE body LIKE ? ESCAPE '!'", erasedWords, tables.Containing(`"`+s.ID+`"`)).Error
}
