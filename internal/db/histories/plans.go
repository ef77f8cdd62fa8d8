package histories

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

const plansPerQuery = 500

// A Plan of an operation is empty until [Load] has read it.
type Plan struct {
	models.Plan
	// column and operationID say where an unread plan is.
	column, operationID string
}

func unread(stored bool, column, operationID string) *Plan {
	if !stored {
		return nil
	}
	return &Plan{column: column, operationID: operationID}
}

// Load reads those of some plans that are neither nil nor read already.
func Load(tx *gorm.DB, plans []*Plan) error {
	for _, column := range []string{"plan", "replaced"} {
		wanted := map[string][]*Plan{}
		for _, plan := range plans {
			if plan != nil && plan.column == column {
				wanted[plan.operationID] = append(wanted[plan.operationID], plan)
			}
		}
		for ids := range slices.Chunk(slices.Collect(maps.Keys(wanted)), plansPerQuery) {
			err := eachRow(tx.Raw("SELECT id, "+column+" FROM operations WHERE id IN ?", ids), func(row *sql.Rows) error {
				var id string
				var text []byte
				var stored Plan
				if err := row.Scan(&id, &text); err != nil {
					return err
				}
				if err := decode(text, &stored.Plan); err != nil {
					return fmt.Errorf("the plan of operation %s cannot be read: %w", id, err)
				}
				for _, plan := range wanted[id] {
					*plan = stored
				}
				return nil
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// An Operation is as much of one as tells what it does to a plan.
type Operation struct {
	ID, SubscriptionID string
	Kind               models.Kind
	EndedAt            *time.Time
	Plan               *Plan
}

// Operations returns those with the given ids, and the open ones of the given subscriptions, in the order of their versions.
func Operations(tx *gorm.DB, ids, subscriptionIDs []string) (found []Operation, err error) {
	query := tx.Raw(`SELECT id, subscription_id, kind, ended_at, plan IS NOT NULL FROM operations
		WHERE id IN ? OR subscription_id IN ? AND ended_at IS NULL ORDER BY version`, ids, subscriptionIDs)
	err = eachRow(query, func(row *sql.Rows) error {
		var op Operation
		var hasPlan bool
		err := row.Scan(&op.ID, &op.SubscriptionID, &op.Kind, &op.EndedAt, &hasPlan)
		op.Plan = unread(hasPlan, "plan", op.ID)
		found = append(found, op)
		return err
	})
	return found, err
}

// PlanWhenEnded is the plan that was in force when an operation ended. For an open one it is today's.
func PlanWhenEnded(ctx context.Context, db tables.DB, op *models.Operation, today models.Plan) (models.Plan, error) {
	if op.EndedAt == nil {
		return today, nil
	}
	// The first change completed from then on replaced it. The inner query sorts without reading a plan.
	var later []models.Operation
	err := db.Read(ctx, func(tx *gorm.DB) error {
		return tx.Select("id", "replaced").Find(&later, `id = (SELECT id FROM operations
			WHERE subscription_id = ? AND replaced IS NOT NULL AND ended_at >= ? ORDER BY ended_at, version LIMIT 1)`, op.SubscriptionID, op.EndedAt).Error
	})
	if err != nil || len(later) == 0 {
		return today, err
	}
	return *later[0].Replaced, nil
}
