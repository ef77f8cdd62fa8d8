package store

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// An outboxRow says that a workflow has yet to hear of a revision.
type outboxRow struct {
	SubscriptionID string
	Revision       int64
	DueAt          time.Time
	Urgent         bool
	Cause          models.EventType
	OfferID        string
}

func (outboxRow) TableName() string { return "wakeups" }

func (e *edit) signalRow() *outboxRow {
	row := &outboxRow{SubscriptionID: e.ID, Revision: e.Revision, DueAt: now(), Urgent: e.urgent(), OfferID: e.Plan.OfferID}
	if len(e.Events) > 0 && e.start == nil {
		row.Cause = e.Events[0].Type
	}
	return row
}

// urgent tells whether what has changed goes ahead of a backlog of starts and changes. So does a report, which needs no backend.
func (e *edit) urgent() bool {
	newReport := e.Progress().Report != 0 && e.Report.Number != e.found.Report.Number
	if newReport && (e.found.ReportSetback.At == nil || e.Delivery(models.PeerGPM).State == models.DeliveryExpedited) {
		return true
	}
	return e.Step != e.found.Step && e.Progress().Urgent()
}

// Woken receives when this process has added to the outbox, so that the relay need not wait for its next poll.
func (s *Store) Woken() <-chan struct{} { return s.woken }

// Wake has the relay tell a subscription's workflow how things stand, starting it if it is gone.
func (s *Store) Wake(ctx context.Context, id string) error {
	_, err := s.update(ctx, id, "", wake)
	return err
}

func wake(e *edit) error {
	e.signals = true
	return nil
}

// ClaimWakeups returns subscriptions whose workflows must be told of them: urgent ones, and then the longest waiting.
// Those not passed to [Store.ClearWakeups] within the lease are handed out again.
func (s *Store) ClaimWakeups(ctx context.Context, limit int, lease time.Duration) (claimed []*models.Subscription, err error) {
	signals, err := s.claimSignals(ctx, lease, tables.Claim{Urgent: limit})
	if err == nil && len(signals) < limit {
		var ordinary []tables.Signal
		ordinary, err = s.claimSignals(ctx, lease, tables.Claim{Ordinary: limit - len(signals)})
		signals = append(signals, ordinary...)
	}
	for _, each := range signals {
		claimed = append(claimed, each.Subscription)
	}
	return claimed, err
}

func (s *Store) claimSignals(ctx context.Context, lease time.Duration, claims ...tables.Claim) (signals []tables.Signal, err error) {
	var rows []outboxRow
	err = s.write(ctx, func(db *gorm.DB) error {
		var parts, selects []string
		values := map[string]any{"now": now(), "until": now().Add(lease)}
		for _, claim := range claims {
			for i, kind := range []string{"urgent", "NOT urgent"} {
				name := fmt.Sprintf("part%d", len(parts))
				values[name] = []int{claim.Urgent, claim.Ordinary}[i]
				// Materialized, because a planner that ran a subquery twice would claim more than the limit.
				parts = append(parts, fmt.Sprintf("%s AS MATERIALIZED (SELECT subscription_id FROM wakeups WHERE %s AND %s AND due_at <= @now ORDER BY due_at LIMIT @%[1]s %[4]s)",
					name, kind, tables.ColumnHas(db, "offer_id", claim.Offers), s.skipLocked))
				selects = append(selects, "SELECT subscription_id FROM "+name)
			}
		}
		return db.Raw("WITH "+strings.Join(parts, ", ")+" UPDATE wakeups SET due_at = @until WHERE subscription_id IN ("+strings.Join(selects, " UNION ALL ")+
			") RETURNING subscription_id, urgent, cause", values).Scan(&rows).Error
	})
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	ids := make([]string, len(rows))
	for i, row := range rows {
		ids[i] = row.SubscriptionID
	}
	claimed, err := s.subscriptions(ctx, func(db *gorm.DB) *gorm.DB { return db.Where("id IN ?", ids).Order("revision") })
	for _, subscription := range claimed {
		s.expectStep(subscription)
		row := rows[slices.Index(ids, subscription.ID)]
		signals = append(signals, tables.Signal{Subscription: subscription, Urgent: row.Urgent, Cause: row.Cause})
	}
	return signals, err
}

// ClearWakeups notes that the workflows have been told. A row for a later revision stays.
func (s *Store) ClearWakeups(ctx context.Context, told []*models.Subscription) error {
	if len(told) == 0 {
		return nil
	}
	var delivered []clause.Expression
	for _, subscription := range told {
		delivered = append(delivered, gorm.Expr("(subscription_id = ? AND revision <= ?)", subscription.ID, subscription.Revision))
	}
	return s.write(ctx, func(db *gorm.DB) error { return db.Where(clause.Or(delivered...)).Delete(&outboxRow{}).Error })
}
