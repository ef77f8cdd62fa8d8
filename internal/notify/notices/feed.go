package notices

import (
	"context"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/feed"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// These bound one look. The next goes on from there.
const readsPerLook, eventsPerRead = 5, 20_000

// A feedCursor follows the feed for starts and ceases. What happened before they were asked for gets no notice.
type feedCursor struct {
	Position int64     `json:"position"`
	Since    time.Time `json:"since"`
}

func (st *state) followFeed(ctx context.Context, db tables.DB, receivers []*Receiver, began time.Time) (err error) {
	if !slices.ContainsFunc(receivers, func(r *Receiver) bool { return r.wants(started) || r.wants(ceased) }) {
		st.Feed = nil
		return nil
	}
	if st.Feed == nil {
		st.Feed = &feedCursor{Since: began}
		if st.Feed.Position, err = feed.End(ctx, db); err != nil {
			return err
		}
	}
	since := st.Feed.Since
	if oldest := began.Add(-keepFor); since.Before(oldest) { // All receivers may have been removed for a long time.
		since = oldest
	}
	for range readsPerLook {
		page, err := feed.Filter{Since: since, Types: []models.EventType{models.EventDone}}.Read(ctx, db, st.Feed.Position, eventsPerRead)
		if err != nil {
			return err
		}
		st.Feed.Position = page.Next
		for _, event := range page.Events {
			switch {
			case event.From == models.Activating && event.To == models.Active:
				st.incident(started).Tally.add(alert{SubscriptionID: event.SubscriptionID})
			case event.To == models.Ceased:
				st.incident(ceased).Tally.add(alert{SubscriptionID: event.SubscriptionID})
			}
		}
		if !page.More {
			break
		}
	}
	return nil
}
