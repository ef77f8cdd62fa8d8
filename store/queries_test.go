package store_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestPagesCoverTheListOnceWhileItGrows(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		atOnce(25, func(i int) string { return b.start(orderOf(fmt.Sprint(i)), newRequest()) })
		want := b.ids(store.Filter{})
		var got []string
		for cursor := ""; ; {
			page, err := b.List(t.Context(), store.Filter{}, cursor, 5)
			require.NoError(t, err)
			require.Len(t, page.Items, 5)
			for _, s := range page.Items {
				got = append(got, s.ID)
			}
			b.start(orderOf("late"+cursor), newRequest())
			if cursor = page.Next; cursor == "" {
				break
			}
		}
		assert.Equal(t, want, got)

		_, err := b.List(t.Context(), store.Filter{}, "not a cursor", 5)
		assert.ErrorAs(t, err, new(models.FieldErrors))
	})
}

func TestSearchFindsWhatAMerchantMayQuote(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		request := newRequest()
		id := b.start(orderOf("007", "MID_1"), request)
		b.start(orderOf("008", "MIDx1"), newRequest())
		finds := func(text string) []string { return b.ids(store.Filter{Search: text}) }
		assert.Equal(t, []string{id}, finds("MID_1"), "ordered, and not yet provisioned")

		b.provision(id)
		change, err := b.Modify(t.Context(), "cz", id, planFor("MID<2>"), newRequest())
		require.NoError(t, err)
		for _, text := range []string{strings.ToUpper(id), " 007 ", "key-007", "MID_1", "MID<2>", strings.ToUpper(request.ID), change.OperationID} {
			assert.Equal(t, []string{id}, finds(text), text)
		}
		b.provision(id)
		for _, text := range []string{"MID_1", "%", "00", "' OR 1=1 --", "@text", "?", "\x00", "\xff"} {
			assert.Empty(t, finds(text), text)
		}
	})
}

func TestCountsFollowEveryChange(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		for i, kinds := range [][]models.Kind{nil, {models.Suspend}, {models.Pause}, {models.Pause, models.Resume}, {models.Suspend, models.Cease}} {
			id := b.start(orderOf(fmt.Sprint(i)), newRequest())
			b.provision(id)
			for _, kind := range kinds {
				b.apply(id, func(l *models.Ledger) error {
					_, err := l.Ask("ops", kind, "", nil)
					return err
				})
				b.provision(id)
			}
		}
		b.start(orderOf("new"), newRequest())
		_, err := b.Cease(t.Context(), "cz", b.ids(store.Filter{BusinessID: "0"})[0], newRequest())
		require.NoError(t, err)
		flagged, err := b.FlagOverdue(t.Context(), 0, 2)
		require.NoError(t, err)

		counts, err := b.Counts(t.Context())
		require.NoError(t, err)
		assert.Equal(t, map[models.Status]int64{
			models.Activating: 1, models.Active: 1, models.Modifying: 0, models.Suspended: 1, models.Paused: 1, models.Ceasing: 1, models.Ceased: 1,
		}, counts.ByStatus)
		assert.Equal(t, []int64{2, 2, 6}, []int64{int64(flagged), counts.NeedsAttention, counts.RelayBacklog})
		assert.Positive(t, counts.OldestUnreported)

		days, err := b.Days(t.Context(), 2)
		require.NoError(t, err)
		assert.Equal(t, []int64{5, 1}, []int64{days[0].Starts + days[1].Starts, days[0].Ceases + days[1].Ceases})
	})
}

func TestWakeupStaysUntilItsRevisionWasDelivered(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		claim := func(lease time.Duration) []*models.Subscription {
			claimed, err := b.ClaimWakeups(t.Context(), 10, lease)
			require.NoError(t, err)
			return claimed
		}
		id := b.start(orderOf("1"), newRequest())
		require.Len(t, claim(0), 1)
		stale := claim(time.Hour)
		require.Len(t, stale, 1, "a lapsed lease is handed out again")
		require.Empty(t, claim(time.Hour))

		_, err := b.Cease(t.Context(), "cz", id, newRequest())
		require.NoError(t, err)
		require.NoError(t, b.ClearWakeups(t.Context(), stale))
		fresh := claim(0)
		require.Len(t, fresh, 1)
		require.NoError(t, b.ClearWakeups(t.Context(), fresh))
		assert.Empty(t, claim(0))

		unfinished, err := b.UnfinishedAfter(t.Context(), store.Unfinished{}, 0, 10)
		require.NoError(t, err)
		require.Len(t, unfinished, 1)
		rest, err := b.UnfinishedAfter(t.Context(), unfinished[0], 0, 10)
		require.NoError(t, err)
		assert.Empty(t, rest)
	})
}

func TestHandlerSeesTheAnswerThatAnotherProcessChose(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		request := newRequest()
		request.SyncWait = time.Hour
		receipt, err := b.Start(t.Context(), orderOf("1"), request)
		require.NoError(t, err)
		open(t, b.url).provision(receipt.SubscriptionID)
		receipt, err = b.AwaitAnswer(t.Context(), receipt)
		require.NoError(t, err)
		assert.Equal(t, models.AnswerDone, receipt.Answer)
	})
}

func TestCompaniesAreListedOnceEach(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		for i := range 6 {
			b.start(orderOf(fmt.Sprint(i%3), fmt.Sprint(i)), newRequest())
		}
		companies, err := b.Companies(t.Context(), models.Company{Location: "cz", BusinessID: "0"}, 10)
		require.NoError(t, err)
		assert.Equal(t, []models.Company{{Location: "cz", BusinessID: "1"}, {Location: "cz", BusinessID: "2"}}, companies)
	})
}
