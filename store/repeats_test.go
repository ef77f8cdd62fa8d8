package store_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func TestConcurrentCopiesOnTwoReplicasMakeOneSubscriptionEach(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		replicas := []*bench{b, open(t, b.url)}
		noWindow := models.Request{ID: "the same for all"}
		for round := range 2 { // The second is a new purchase of the same.
			noWindow.ID += "!"
			ids := atOnce(60, func(i int) string { return replicas[i%2].start(orderOf(fmt.Sprint(i%5)), noWindow) })
			assert.Len(t, ids, 5)
			assert.Len(t, b.ids(store.Filter{}), 5*(round+1))
		}
		assert.Len(t, atOnce(20, func(i int) string { return replicas[i%2].start(orderOf("new ids"), newRequest()) }), 1)
	})
}

func TestEqualStartIsASecondPurchaseOnceGPMKnowsTheFirst(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		original, retry := newRequest(), newRequest()
		first := b.start(orderOf("1", "A", "B"), original)
		require.Equal(t, first, b.start(orderOf("1", "B", "A", "A"), retry))

		_, err := b.Modify(t.Context(), "cz", first, planFor("C"), newRequest())
		require.NoError(t, err)
		assert.NotEqual(t, first, b.start(orderOf("1", "A", "B"), newRequest()))

		original.ID = strings.ToUpper(original.ID)
		assert.Equal(t, first, b.start(orderOf("1", "A", "B"), original), "the same request, however late")
		assert.Equal(t, first, b.start(orderOf("1", "A", "B"), retry))
	})
}

func TestRequestIDAloneIsNoKey(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		request, slovak := newRequest(), orderOf("1")
		slovak.Location = "sk"
		for _, order := range []models.Order{orderOf("1"), orderOf("2"), orderOf("1", "A"), slovak} {
			b.start(order, request)
		}
		assert.Len(t, b.ids(store.Filter{}), 4)
	})
}

func TestRepeatIsHonouredAfterItsOfferWasWithdrawn(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		request := newRequest()
		id := b.start(orderOf("1"), request)
		request.Catalogue = models.Catalogue{"another": {}}
		assert.Equal(t, id, b.start(orderOf("1"), request))

		_, err := b.Start(t.Context(), orderOf("2"), request)
		assert.ErrorAs(t, err, new(models.FieldErrors))
	})
}

func TestLateRepeatOfAChangeDoesNotUndoANewerOne(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		id, older := b.start(orderOf("1"), newRequest()), newRequest()
		change := func(outlet string, request models.Request) string {
			receipt, err := b.Modify(t.Context(), "cz", strings.ToUpper(id), planFor(outlet), request)
			assert.NoError(t, err)
			return receipt.OperationID
		}
		assert.Len(t, atOnce(10, func(int) string { return change("A", older) }), 1)
		change("B", newRequest())
		change("A", older)

		s, err := b.Subscription(t.Context(), id)
		require.NoError(t, err)
		assert.EqualValues(t, 3, s.Version)
		assert.Equal(t, planFor("B"), s.Target())
	})
}

func TestOnlyItsOwnLocationAndTheGlobalOneReachASubscription(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		id := b.start(orderOf("1"), newRequest())
		_, err := b.Cease(t.Context(), "sk", id, newRequest())
		require.ErrorIs(t, err, models.ErrNotFound)
		_, err = b.Cease(t.Context(), "global", id, newRequest())
		require.NoError(t, err)
	})
}

func TestCompanysIDsMatchInEitherCaseAndAreKeptAsSent(t *testing.T) {
	onEachEngine(t, func(t *testing.T, b *bench) {
		request := newRequest()
		id := b.start(orderOf("Fn12Ž"), request)
		assert.Equal(t, id, b.start(orderOf("fN12Ž"), request))
		assert.Equal(t, []string{id}, b.ids(store.Filter{BusinessID: "FN12Ž", CompanyKey: "KEY-fn12Ž", Search: "fn12Ž"}))
		companies, err := b.Companies(t.Context(), models.Company{}, 10)
		require.NoError(t, err)
		assert.Equal(t, []models.Company{{Location: "cz", BusinessID: "Fn12Ž"}}, companies)
	})
}
