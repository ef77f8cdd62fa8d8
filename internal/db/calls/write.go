package calls

import (
	"encoding/json"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/jsoncolumn"
	"github.com/gpmbridge/gpmbridge/internal/db/keyring"
	"github.com/gpmbridge/gpmbridge/models"
)

// Of the failures of one piece of work, the log keeps the first and the last few. So a month of them takes no more room than a day.
const (
	FirstFailures = 20
	LastFailures  = 80
	// maxUnattached bounds the orders that made no subscription.
	maxUnattached = 1000
)

const columns = "id, at, kind, subject, subscription_id, business_id, offer_id, operation_id, request_id, trace_id, status, duration_ms, failure, content"

func write(tx *gorm.DB, batch []Call) error {
	if err := addOffers(tx, batch); err != nil {
		return err
	}
	ring := keyring.From(tx.Statement.Context)
	rows := make([][]any, len(batch))
	var all, failing []string
	for i, c := range batch {
		content, _ := json.Marshal(c.Content) // It holds only text.
		rows[i] = []any{
			c.ID, c.At, string(c.Kind), c.Subject, c.SubscriptionID, c.BusinessID, c.OfferID, c.OperationID, c.RequestID, c.TraceID,
			c.Status, c.DurationMS, c.Failure, ring.Seal(c.SubscriptionID, "content", string(content)),
		}
		if all = append(all, c.SubscriptionID); c.Failure != "" {
			failing = append(failing, c.SubscriptionID)
		}
	}
	if err := insert(tx, rows); err != nil {
		return err
	}
	if err := thinOut(tx, failing); err != nil {
		return err
	}
	return dropErased(tx, all)
}

// addOffers is for changes and ceases, which belong to their subscription's offer. It detaches those that name an unknown one.
func addOffers(tx *gorm.DB, batch []Call) error {
	var ids []string
	for _, c := range batch {
		if c.OfferID == "" {
			ids = append(ids, c.SubscriptionID)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	var found []*models.Subscription
	tolerant, _ := jsoncolumn.Tolerating(tx.Statement.Context) // One plan that cannot be read must not stop the log.
	if err := tx.WithContext(tolerant).Select("id", "plan").Find(&found, "id IN ?", ids).Error; err != nil {
		return err
	}
	offers := map[string]string{}
	for _, s := range found {
		offers[s.ID] = s.Plan.OfferID
	}
	for i, c := range batch {
		if offer, known := offers[c.SubscriptionID]; c.OfferID == "" && known {
			batch[i].OfferID = offer
		} else if c.OfferID == "" {
			batch[i].SubscriptionID = ""
		}
	}
	return nil
}

// insert goes past GORM, which would take as long as the database. A conflict is a batch whose commit got no answer.
func insert(tx *gorm.DB, rows [][]any) error {
	ctx, conn, names := tx.Statement.Context, tx.Statement.ConnPool, strings.Split(columns, ", ")
	if tx.Name() == "postgres" {
		_, err := conn.ExecContext(ctx, "INSERT INTO calls ("+columns+") SELECT "+columns+
			" FROM json_populate_recordset(NULL::calls, $1::text::json) ON CONFLICT DO NOTHING", asObjects(names, rows))
		return err
	}
	statement, err := conn.PrepareContext(ctx, "INSERT INTO calls ("+columns+") VALUES (?"+strings.Repeat(", ?", len(names)-1)+") ON CONFLICT DO NOTHING")
	if err != nil {
		return err
	}
	defer statement.Close()
	for _, values := range rows {
		if _, err := statement.ExecContext(ctx, values...); err != nil {
			return err
		}
	}
	return nil
}

func asObjects(names []string, rows [][]any) string {
	var text strings.Builder
	values, before := json.NewEncoder(&text), `[{"`
	for _, row := range rows {
		for i, name := range names {
			text.WriteString(before)
			text.WriteString(name)
			text.WriteString(`":`)
			_ = values.Encode(row[i]) // Text, numbers and times always encode.
			before = `,"`
		}
		before = `},{"`
	}
	text.WriteString("}]")
	return text.String()
}

func thinOut(tx *gorm.DB, subscriptionIDs []string) error {
	if slices.Contains(subscriptionIDs, "") {
		err := tx.Exec(`DELETE FROM calls WHERE subscription_id = '' AND id <= (
			SELECT id FROM calls WHERE subscription_id = '' ORDER BY id DESC LIMIT 1 OFFSET ?)`, maxUnattached).Error
		if err != nil {
			return err
		}
	}
	if len(subscriptionIDs) == 0 {
		return nil
	}
	// The || keeps the planners to the subscriptions' index: in an outage, that of failures has most of the log.
	return tx.Exec(`DELETE FROM calls WHERE id IN (SELECT id FROM (
		SELECT id, row_number() OVER (work ORDER BY id) AS from_first, row_number() OVER (work ORDER BY id DESC) AS from_last
		FROM calls WHERE subscription_id IN ? AND subscription_id <> '' AND failure || '' <> '' WINDOW work AS (PARTITION BY subscription_id, kind, operation_id)
	) failures WHERE from_first > ? AND from_last > ?)`, subscriptionIDs, FirstFailures, LastFailures).Error
}

// dropErased is for calls that waited while their customer was erased, and for GPM's late ones.
// Only one that has ceased can be erased. Its lock makes such an erasure either visible here, or late enough to see these rows.
func dropErased(tx *gorm.DB, subscriptionIDs []string) error {
	var ceased []*models.Subscription
	err := tx.Select("id", "erased_at").Clauses(clause.Locking{Strength: clause.LockingStrengthShare}).Order("id").
		Find(&ceased, "id IN ? AND status || '' = ?", subscriptionIDs, models.Ceased).Error
	for _, s := range ceased {
		if s.ErasedAt != nil && err == nil {
			err = tx.Exec("DELETE FROM calls WHERE subscription_id = ?", s.ID).Error
		}
	}
	return err
}
