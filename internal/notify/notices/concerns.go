package notices

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/feed"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

// readConcerns returns all that there are now, by topic. byHand means that there is no backend to complete an order.
func readConcerns(ctx context.Context, db tables.DB, byHand bool) (map[string][]concern, error) {
	forPeople := []models.WaitCode{models.WaitApproval}
	if byHand {
		forPeople = append(forPeople, models.WaitCompletion)
	}
	flagged, flaggedErr := db.NeedingAttention(ctx)
	waiting, waitingErr := db.WaitingFor(ctx, forPeople)
	var found []concern
	err := db.Read(ctx, func(tx *gorm.DB) error {
		// The time is left out, since a repeat of the request moves it.
		return tx.Raw(`SELECT CASE WHEN stranger THEN 'stranger' ELSE 'turned_away' END AS topic, key FROM turned_away
			WHERE stranger IN (true, false) AND at > ?`, clock.Now().Add(-24*time.Hour)).Scan(&found).Error
	})
	for _, c := range flagged {
		topic := c.Code.Topic()
		if topic == "" || slices.Contains(forPeople, c.Code) { // An earlier release stores no code.
			topic = "decision"
		}
		found = append(found, concern{topic, c.Key, c.SubscriptionID, c.Since})
	}
	for _, c := range waiting {
		found = append(found, concern{approval, c.Key, c.SubscriptionID, c.Since})
	}
	byTopic := map[string][]concern{}
	for _, c := range found {
		byTopic[c.Topic] = append(byTopic[c.Topic], c)
	}
	return byTopic, errors.Join(flaggedErr, waitingErr, err)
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
