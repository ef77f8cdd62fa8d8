package tables

import (
	"context"
	"encoding/json"
	"strings"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/models"
)

// offerInPlan cuts the offer's id out of a subscription's plan, which begins {"offer_id":". Parsing it could mean a megabyte a row.
func offerInPlan(db *gorm.DB) string {
	if db.Name() == "postgres" {
		return `split_part(substr(plan, 14, 1600), '"', 1)`
	}
	return `substr(plan, 14, instr(substr(plan, 14, 1600), '"') - 1)`
}

// asInPlan is what [offerInPlan] gives for an id.
func asInPlan(offerID string) string {
	quoted, _ := json.Marshal(offerID) // A string always marshals.
	id, _, _ := strings.Cut(string(quoted[1:]), `"`)
	return id
}

// PlanHas is the condition that a subscription's offer is among some.
func PlanHas(db *gorm.DB, offers products.Offers) string {
	ids := make([]string, len(offers.IDs))
	for i, id := range offers.IDs {
		ids[i] = asInPlan(id)
	}
	return ColumnHas(db, offerInPlan(db), products.Offers{Only: offers.Only, IDs: ids})
}

// ColumnHas is the condition that a column holds one of some offers. It has no parameters, so it fits into any statement.
func ColumnHas(db *gorm.DB, column string, offers products.Offers) string {
	switch {
	case offers.All():
		return "true"
	case len(offers.IDs) == 0:
		return "false"
	case offers.Only:
		return column + " IN (" + literals(db, offers.IDs) + ")"
	}
	return column + " NOT IN (" + literals(db, offers.IDs) + ")"
}

// An OfferCount is how many subscriptions to one offer have one status.
type OfferCount struct {
	OfferID          string
	Status           models.Status
	Count, Attention int64
}

// CountByOffer reads every subscription that has not ceased.
func (d DB) CountByOffer(ctx context.Context) (counts []OfferCount, err error) {
	err = d.Read(ctx, func(db *gorm.DB) error {
		return db.Raw(`SELECT ` + offerInPlan(db) + ` AS offer_id, status, count(*) AS count, count(attention_since) AS attention
			FROM subscriptions WHERE status <> 'CEASED' OR attention_since IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2`).Scan(&counts).Error
	})
	for i := range counts {
		_ = json.Unmarshal([]byte(`"`+counts[i].OfferID+`"`), &counts[i].OfferID) // Failing that, it stays as it was cut out.
	}
	return counts, err
}

// UnlistedOffers counts the running subscriptions to each offer that a catalogue lacks. An empty one lacks none.
func (d DB) UnlistedOffers(ctx context.Context, catalogue models.Catalogue) (map[string]int64, error) {
	if len(catalogue) == 0 {
		return nil, nil
	}
	counts, err := d.CountByOffer(ctx)
	held := map[string]int64{}
	for _, c := range counts {
		if _, listed := catalogue[c.OfferID]; !listed && c.Status != models.Ceased {
			held[c.OfferID] += c.Count
		}
	}
	return held, err
}
