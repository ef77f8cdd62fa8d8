// Package trail works out what follows from subscriptions' trails: what each order changed, the feed of all events,
// and the monthly statement. None of it costs an order anything when it is accepted or carried out.
package trail

import (
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/pseudonym"
	"github.com/gpmbridge/gpmbridge/models"
)

// A history is a subscription with all that has taken effect on it, oldest first.
type history struct {
	ID, SpeltID, Location, Market, BusinessID, CompanyKey string
	// Plan is today's.
	Plan       models.Plan      `gorm:"serializer:json"`
	StandIns   *pseudonym.Plans `gorm:"serializer:json"`
	milestones []milestone
}

// useStandIns puts numbers where an erasure has left no MIDs.
func (h *history) useStandIns() {
	if h.StandIns == nil {
		return
	}
	h.Plan = h.StandIns.Last
	for i, m := range h.milestones {
		h.milestones[i].Plan, h.milestones[i].Replaced = h.StandIns.Target[m.OperationID], h.StandIns.Replaced[m.OperationID]
	}
}

// A milestone is an import or an event of the type done, with the latter's operation.
type milestone struct {
	SubscriptionID string
	Sequence       int64
	At             time.Time
	Type           models.EventType
	ToStatus       models.Status
	OperationID    string
	Kind           models.Kind
	State          models.State
	Plan           *models.Plan `gorm:"serializer:json"`
	Replaced       *models.Plan `gorm:"serializer:json"`
}

// isChange also holds for one that was completed after it had been overtaken.
func (m milestone) isChange() bool { return m.Kind == models.Modify && m.Plan != nil }

// readHistories takes a query that picks subscriptions.
func readHistories(tx *gorm.DB, picked *gorm.DB) (histories []*history, err error) {
	if err := picked.Table("subscriptions").Find(&histories).Error; err != nil || len(histories) == 0 {
		return nil, err
	}
	ids, byID := make([]string, len(histories)), make(map[string]*history, len(histories))
	for i, h := range histories {
		ids[i], byID[h.ID] = h.ID, h
	}
	var milestones []milestone
	err = tx.Raw(`SELECT e.subscription_id, e.sequence, e.at, e.type, e.to_status, e.operation_id, o.kind, o.state, o.plan, o.replaced
		FROM events e LEFT JOIN operations o ON o.id = e.operation_id
		WHERE e.subscription_id IN ? AND e.type IN ? ORDER BY e.subscription_id, e.sequence`,
		ids, []models.EventType{models.EventDone, models.EventImported}).Scan(&milestones).Error
	for _, m := range milestones {
		byID[m.SubscriptionID].milestones = append(byID[m.SubscriptionID].milestones, m)
	}
	return histories, err
}

// firstPlan is the one that the subscription began with. Format 1 lost it to the first change, whose plan then stands in.
func (h *history) firstPlan() (plan models.Plan, known bool) {
	for _, m := range h.milestones {
		switch {
		case m.isChange() && m.Replaced != nil:
			return *m.Replaced, true
		case m.isChange():
			return *m.Plan, false
		}
	}
	return h.Plan, true
}

// planBefore is the one in force just before the first milestone that meets a condition, or after all of them.
func (h *history) planBefore(reached func(milestone) bool) (plan models.Plan, known bool) {
	plan, known = h.firstPlan()
	for _, m := range h.milestones {
		if reached(m) {
			break
		}
		if m.isChange() {
			plan, known = *m.Plan, true
		}
	}
	return plan, known
}

// settledAfter is the status without the work in progress. An event's own status will not do:
// it stays MODIFYING when a suspension goes ahead of a change.
func (m milestone) settledAfter(settled models.Status) models.Status {
	switch {
	case m.Type == models.EventImported:
		return m.ToStatus
	case m.State != models.Done || settled == models.Ceased:
		return settled
	case m.Kind == models.Cease:
		return models.Ceased
	case m.Kind == models.Suspend:
		return models.Suspended
	case m.Kind == models.Pause && settled != models.Suspended:
		return models.Paused
	case m.Kind == models.Resume, m.Kind == models.Activate && settled == "": // A later activation only resends.
		return models.Active
	}
	return settled
}
