package notices

import (
	"context"
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/feed"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/models"
)

// readsPerLook bounds one look. The next goes on from there.
const readsPerLook = 5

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
		events, next, err := feed.Completions(ctx, db, st.Feed.Position, since)
		if err != nil || next == st.Feed.Position {
			return err
		}
		st.Feed.Position = next
		for _, event := range events {
			switch {
			case event.From == models.Activating && event.To == models.Active:
				st.incident(started).Tally.add(alert{SubscriptionID: event.SubscriptionID})
			case event.To == models.Ceased:
				st.incident(ceased).Tally.add(alert{SubscriptionID: event.SubscriptionID})
			}
		}
	}
	return nil
}
