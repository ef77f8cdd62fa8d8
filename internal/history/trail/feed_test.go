//go:build unix

package trail_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/feed"
	"github.com/gpmbridge/gpmbridge/internal/history/trail"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

// follow reads to the feed's end, and names each event by its subscription and sequence.
func (d desk) follow(cursor *int64, limit int) (read []string) {
	for {
		page, err := feed.Filter{}.Read(d.ctx, d.Tables(), *cursor, limit)
		events, next := page.Events, page.Next
		if *cursor = next; !assert.NoError(d.t, err) || len(events) == 0 {
			return read
		}
		for _, event := range events {
			read = append(read, fmt.Sprint(event.SubscriptionID, " ", event.Sequence))
		}
	}
}

func TestAnEventThatIsCommittedLateIsNotMissed(t *testing.T) {
	s, err := store.Open(t.Context(), store.Config{URL: testenv.Pooled(t, testenv.Postgres(t))})
	require.NoError(t, err)
	defer s.Close()
	require.NoError(t, s.Migrate(t.Context()))
	d, cursor := desk{s, t, t.Context()}, int64(0)

	require.NoError(t, s.Tables().Transact(t.Context(), func(slow *gorm.DB) error {
		err := slow.Create(&models.Event{SubscriptionID: "slow", Sequence: 1, At: time.Now()}).Error
		quick := d.start(plan("basic"))
		assert.Equal(t, []string{quick + " 1"}, d.follow(&cursor, 10))
		return err
	}))
	assert.Equal(t, []string{"slow 1"}, d.follow(&cursor, 10))
	assert.Empty(t, d.follow(&cursor, 10))
}

func TestReadersBesideWritersGetEachEventOnceAndInOneOrder(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		var writers, readers sync.WaitGroup
		var written atomic.Bool
		reads := make([][]string, 3)
		for i := range reads {
			readers.Go(func() {
				for cursor, last := int64(0), false; !last; time.Sleep(time.Millisecond) {
					last = written.Load()
					reads[i] = append(reads[i], d.follow(&cursor, 1+7*i)...)
				}
			})
		}
		for range 4 {
			writers.Go(func() {
				for range 10 {
					d.at(time.Now().Add(-time.Hour), d.start(plan("basic")), done) // A replica whose clock is behind.
				}
			})
		}
		writers.Wait()
		written.Store(true)
		readers.Wait()

		require.Len(t, reads[0], 80)
		sequences := map[string]string{}
		for _, event := range reads[0] {
			sequences[event[:36]] += event[36:]
		}
		for id, order := range sequences {
			assert.Equal(t, " 1 2", order, id)
		}
		assert.Equal(t, reads[0], reads[1])
		assert.Equal(t, reads[0], reads[2])
	})
}

func TestACursorFromBeforeARestoreMissesNothingNew(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		var cursor int64
		d.at(time.Now(), d.start(plan("basic")), done)
		require.Len(t, d.follow(&cursor, 10), 2)
		d.exec("DELETE FROM events")
		d.exec("UPDATE bookmarks SET number = 0")
		id := d.start(plan("basic"))
		assert.Equal(t, []string{id + " 1"}, d.follow(&cursor, 10))
	})
}

func TestAnAcceptedOrderSaysWhatItAddsAndRemoves(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		id := d.start(plan("basic", "A", "B"))
		orders := func() (said []string) {
			events, err := d.Events(d.ctx, id, 0, 100)
			require.NoError(t, err)
			entries, err := trail.Describe(d.ctx, d.Tables(), events)
			require.NoError(t, err)
			for _, e := range entries {
				if e.Added != nil {
					said = append(said, fmt.Sprintf("%s>%s +%s -%s", e.FormerOfferID, e.OfferID, e.Added.Outlets, e.Removed.Outlets))
				} else if e.Type == models.EventAccepted {
					said = append(said, e.OfferID+"?")
				}
			}
			return said
		}
		d.at(time.Now(), id, change(plan("basic", "B", "C")), change(plan("pro", "C")))
		queued := []string{">basic +[A B] -[]", ">basic +[C] -[A]", "basic>pro +[] -[B]"}
		assert.Equal(t, queued, orders())
		d.at(time.Now(), id, done, done, done)
		assert.Equal(t, queued, orders())

		d.at(time.Now(), id, change(plan("pro", "D")), refused, change(plan("pro", "C", "E")))
		d.at(time.Now().Add(time.Second), id, done, ask(models.Cease))
		later := []string{">pro +[D] -[C]", ">pro +[E] -[]", ">pro +[] -[]"}
		assert.Equal(t, append(queued, later...), orders(), "a refused change is no part of the next one")

		d.exec("UPDATE operations SET replaced = NULL") // As format 1 left it.
		assert.Equal(t, append([]string{"?", "basic?", queued[2]}, later...), orders())
	})
}

func TestTheAttributesForAPageOfEventsAreDecrypted(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d desk) {
		require.NoError(t, d.UseKeys(d.ctx, []string{strings.Repeat("A", 43) + "="}))
		want := map[string]map[string]string{}
		for range 3 {
			id := d.start(plan("basic"))
			want[id] = map[string]string{"password": id}
			d.at(january, id, func(l *models.Ledger) { require.NoError(t, l.SetAttributes("ops", want[id])) })
		}
		got, err := feed.Attributes(d.ctx, d.Tables(), slices.Collect(maps.Keys(want)))
		require.NoError(t, err)
		for id, attributes := range want {
			assert.Equal(t, attributes, got[id].Attributes)
		}
	})
}
