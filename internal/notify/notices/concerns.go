package notices

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/feed"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// Each query reads an index of only the subscriptions that are in need, or that have work unfinished.
var concernQueries = []string{
	`SELECT s.id AS key, s.id AS subscription_id, s.attention_since AS since, CASE
		WHEN s.attention_stall <> '' THEN 'work'
		WHEN s.attention_shown IN ('CEASING', 'CEASED') OR EXISTS (SELECT 1 FROM operations o WHERE o.subscription_id = s.id AND o.ended_at IS NULL AND o.verdict IS NULL
			AND (o.state = 'blocked' OR o.state IN @forPeople AND s.attention_overdue AND s.step_operation_id = '')) THEN 'decision'
		WHEN (s.report_failure <> '' OR s.report_setback_at IS NOT NULL) AND s.step_operation_id = '' THEN 'report'
		WHEN s.attention_overdue OR s.attention_notice = '' AND s.attention_difference = '' THEN 'work'
		ELSE 'decision' END AS topic
	FROM subscriptions s WHERE s.attention_since IS NOT NULL`,

	`SELECT 'approval' AS topic, o.id || o.state AS key, s.id AS subscription_id, o.accepted_at AS since
	FROM subscriptions s CROSS JOIN operations o
	WHERE s.waiting_since IS NOT NULL AND s.step_operation_id = ''
		AND o.subscription_id = s.id AND o.ended_at IS NULL AND o.verdict IS NULL AND o.state IN @forPeople`,

	// The time is left out, since a repeat of the request moves it.
	`SELECT CASE WHEN stranger THEN 'stranger' ELSE 'turned_away' END AS topic, key FROM turned_away WHERE stranger IN (true, false) AND at > @recent`,
}

// readConcerns returns all that there are now, by topic. byHand means that there is no backend to complete an order.
func readConcerns(ctx context.Context, db tables.DB, byHand bool) (map[string][]concern, error) {
	forPeople := []models.State{models.Held}
	if byHand {
		forPeople = append(forPeople, models.Deferred)
	}
	byTopic := map[string][]concern{}
	for _, query := range concernQueries {
		var found []concern
		err := db.Read(ctx, func(tx *gorm.DB) error {
			return tx.Raw(query, sql.Named("forPeople", forPeople), sql.Named("recent", clock.Now().Add(-24*time.Hour))).Scan(&found).Error
		})
		if err != nil {
			return nil, err
		}
		for _, c := range found {
			byTopic[c.Topic] = append(byTopic[c.Topic], c)
		}
	}
	return byTopic, nil
}

// A reader follows the feed for starts and ceases. What happened before it was first asked for is no news.
type reader struct {
	Position int64     `json:"position"`
	Since    time.Time `json:"since"`
}

const feedBatch = 1000

func (st *state) followFeed(ctx context.Context, db tables.DB, receivers []*Receiver, began time.Time) (err error) {
	if !slices.ContainsFunc(receivers, func(r *Receiver) bool { return r.wants(started) || r.wants(ceased) }) {
		st.Feed = nil
		return nil
	}
	if st.Feed == nil {
		st.Feed = &reader{Since: began}
		if st.Feed.Position, err = feed.End(ctx, db); err != nil {
			return err
		}
	}
	for range 5 {
		var events []models.Event
		if events, st.Feed.Position, err = feed.Read(ctx, db, st.Feed.Position, feedBatch); err != nil {
			return err
		}
		for _, event := range events {
			switch {
			case event.At.Before(st.Feed.Since) || event.Type != models.EventDone:
			case event.From == models.Activating && event.To == models.Active:
				st.episode(started).Tally.add(concern{SubscriptionID: event.SubscriptionID})
			case event.To == models.Ceased:
				st.episode(ceased).Tally.add(concern{SubscriptionID: event.SubscriptionID})
			}
		}
		if len(events) < feedBatch {
			break
		}
	}
	return nil
}
