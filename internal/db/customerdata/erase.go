package customerdata

import (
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

// Erase clears every table of the list. s is the subscription as it was, and the caller saves what [models.Ledger.Erase] made of it.
func Erase(tx *gorm.DB, s *models.Subscription) error {
	for _, table := range Tables {
		if table.erase == nil {
			continue
		}
		if err := table.erase(tx, s); err != nil {
			return err
		}
	}
	return nil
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

// eraseSubscription clears the company ahead of the ledger's save, for the sake of [isLastOfCompany].
func eraseSubscription(tx *gorm.DB, s *models.Subscription) error {
	if err := keepPseudonyms(tx, s); err != nil {
		return err
	}
	if tx.Name() == "postgres" {
		// Two that erased a company's last subscriptions at once would each leave it for the other's sake.
		if err := tx.Exec("SELECT pg_advisory_xact_lock(hashtext(?))", tables.Lower(s.BusinessID)).Error; err != nil {
			return err
		}
	}
	return tx.Exec("UPDATE subscriptions SET business_id = '', company_key = '' WHERE id = ?", s.ID).Error
}

func eraseTrail(tx *gorm.DB, s *models.Subscription) error {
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

// isLastOfCompany is the condition that no other subscription has the company. What is the company's own stays while one does.
const isLastOfCompany = "NOT EXISTS (SELECT 1 FROM subscriptions WHERE lower(business_id) = @business AND location = @location)"

// deleting makes an erasure of a statement, which may use @id, @business and @location.
func deleting(statement string) func(*gorm.DB, *models.Subscription) error {
	return func(tx *gorm.DB, s *models.Subscription) error {
		return tx.Exec(statement, map[string]any{"id": s.ID, "business": tables.Lower(s.BusinessID), "location": s.Location}).Error
	}
}

// eraseFromNotices drops the cause, which may quote the backend, from the notices that have yet to be sent.
func eraseFromNotices(tx *gorm.DB, s *models.Subscription) error {
	without := "json_set(body, '$.data.cause', ?)"
	if tx.Name() == "postgres" {
		without = "jsonb_set(body::jsonb, '{data,cause}', to_jsonb(?::text))::text"
	}
	return tx.Exec("UPDATE notices SET body = "+without+" WHERE body LIKE ? ESCAPE '!'", erasedWords, tables.Containing(`"`+s.ID+`"`)).Error
}
