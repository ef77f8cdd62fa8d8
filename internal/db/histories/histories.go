// Package histories reads subscriptions together with all that has taken effect on them.
// One plan may hold a megabyte, so an operation's plans are read only when a caller asks for them.
package histories

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/pseudonym"
	"github.com/gpmbridge/gpmbridge/models"
)

// A History is a subscription and its milestones.
type History struct {
	ID, SpeltID, Market, BusinessID, CompanyKey, CompanyName string
	StartedAt                                                time.Time
	CeasedAt                                                 *time.Time
	// Plan is today's.
	Plan *Plan
	// Pseudonyms are set once the subscription is erased.
	Pseudonyms *pseudonym.Plans
	// Milestones are oldest first.
	Milestones []Milestone
}

// A Milestone is an import, a correction, or the end of an operation that was completed or refused.
type Milestone struct {
	At          time.Time
	Type        models.EventType
	ToStatus    models.Status
	OperationID string
	Kind        models.Kind
	State       models.State
	// Plan and Replaced are those of a change, where they were kept.
	Plan, Replaced *Plan
}

// Of returns the histories of some subscriptions, by their ids.
func Of(tx *gorm.DB, ids []string) (map[string]*History, error) {
	found, err := read(tx, "subscriptions s WHERE id IN ?", ids)
	return byID(found), err
}

// few is how many subscriptions are quicker to sort than to find among all the later ones.
const few = 5000

// Between returns up to limit subscriptions that existed at some time between two moments, in the order of their ids, from a given id on.
func Between(tx *gorm.DB, from, until time.Time, firstID string, limit int) ([]*History, error) {
	from, until = from.UTC(), until.UTC()
	// The limits are in the text, since PostgreSQL would plan for a tenth of the table where they are parameters.
	earliest := fmt.Sprintf("(SELECT id, ceased_at FROM subscriptions WHERE started_at < ? ORDER BY started_at LIMIT %d) e", few)
	page := fmt.Sprintf("id >= ? AND coalesce(ceased_at, ?) >= ? ORDER BY id LIMIT %d", limit)
	var started int
	if err := tx.Raw("SELECT count(*) FROM "+earliest, until).Scan(&started).Error; err != nil {
		return nil, err
	}
	if started < few {
		return read(tx, "subscriptions s WHERE id IN (SELECT id FROM "+earliest+" WHERE "+page+") ORDER BY id", until, firstID, from, from)
	}
	// The bound on the start is in a form that no index serves, which keeps to the order of the ids.
	return read(tx, "subscriptions s WHERE coalesce(started_at, started_at) < ? AND "+page, until, firstID, from, from)
}

// read scans by hand, since GORM's reflection would take most of a statement's time.
func read(tx *gorm.DB, source string, values ...any) (found []*History, err error) {
	query := tx.Raw(`SELECT s.id, spelt_id, market, business_id, company_key, started_at, ceased_at, plan, stand_ins,
		coalesce((SELECT name FROM companies c WHERE c.business_id = lower(s.business_id) AND c.location = s.location), '')
		FROM `+source, values...)
	err = eachRow(query, func(row *sql.Rows) error {
		h := &History{Plan: &Plan{}}
		var plan, pseudonyms []byte
		if err := row.Scan(&h.ID, &h.SpeltID, &h.Market, &h.BusinessID, &h.CompanyKey, &h.StartedAt, &h.CeasedAt, &plan, &pseudonyms, &h.CompanyName); err != nil {
			return err
		}
		found = append(found, h)
		if err := errors.Join(decode(plan, &h.Plan.Plan), decode(pseudonyms, &h.Pseudonyms)); err != nil {
			return fmt.Errorf("the plan of subscription %s cannot be read: %w", h.ID, err)
		}
		return nil
	})
	if err != nil || len(found) == 0 {
		return nil, err
	}
	return found, readMilestones(tx, byID(found))
}

func readMilestones(tx *gorm.DB, into map[string]*History) error {
	query := tx.Raw(`SELECT e.subscription_id, e.at, e.type, e.to_status, e.operation_id,
			coalesce(o.kind, ''), coalesce(o.state, ''), o.plan IS NOT NULL, o.replaced IS NOT NULL
		FROM events e LEFT JOIN operations o ON o.id = e.operation_id
		WHERE e.subscription_id IN ? AND e.type IN ? ORDER BY e.subscription_id, e.sequence`,
		slices.Sorted(maps.Keys(into)), []models.EventType{models.EventDone, models.EventRefused, models.EventImported, models.EventCorrected})
	return eachRow(query, func(row *sql.Rows) error {
		var id string
		var m Milestone
		var hasPlan, hasReplaced bool
		if err := row.Scan(&id, &m.At, &m.Type, &m.ToStatus, &m.OperationID, &m.Kind, &m.State, &hasPlan, &hasReplaced); err != nil {
			return err
		}
		if m.Kind == models.Modify && m.Type == models.EventDone {
			m.Plan, m.Replaced = unread(hasPlan, "plan", m.OperationID), unread(hasReplaced, "replaced", m.OperationID)
		}
		into[id].Milestones = append(into[id].Milestones, m)
		return nil
	})
}

// EventKinds gives, for each of some subscriptions, an event for each type and actor in its trail. They have no other fields.
func EventKinds(tx *gorm.DB, ids []string) (map[string][]models.Event, error) {
	kinds := map[string][]models.Event{}
	err := eachRow(tx.Raw("SELECT DISTINCT subscription_id, type, actor FROM events WHERE subscription_id IN ?", ids), func(row *sql.Rows) error {
		var e models.Event
		err := row.Scan(&e.SubscriptionID, &e.Type, &e.Actor)
		kinds[e.SubscriptionID] = append(kinds[e.SubscriptionID], e)
		return err
	})
	return kinds, err
}

func byID(list []*History) map[string]*History {
	indexed := make(map[string]*History, len(list))
	for _, h := range list {
		indexed[h.ID] = h
	}
	return indexed
}

func eachRow(query *gorm.DB, scan func(*sql.Rows) error) error {
	rows, err := query.Rows()
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// decode leaves its target alone for NULL.
func decode(column []byte, target any) error {
	if column == nil {
		return nil
	}
	return json.Unmarshal(column, target)
}
