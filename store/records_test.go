package store_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/auth/access"
	"github.com/gpmbridge/gpmbridge/internal/db/audit"
	"github.com/gpmbridge/gpmbridge/internal/db/calls"
	"github.com/gpmbridge/gpmbridge/internal/db/companynames"
	"github.com/gpmbridge/gpmbridge/internal/db/customerdata"
	"github.com/gpmbridge/gpmbridge/internal/db/timeline"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

func (b *bench) recorder() *calls.Recorder {
	return calls.NewRecorder(b.Tables(), func() time.Duration { return time.Hour }, prometheus.NewRegistry())
}

func (b *bench) record(made ...calls.Call) {
	r := b.recorder()
	for _, call := range made {
		r.Note(call)
	}
	require.NoError(b.t, r.Flush(b.t.Context()))
}

func callOf(subscriptionID, request string) calls.Call {
	return calls.Call{At: time.Now(), Kind: calls.Backend, SubscriptionID: subscriptionID, Content: calls.Content{Request: request}}
}

func (b *bench) calls(filter calls.Filter) []calls.Call {
	filter.Limit = 5000
	found, _, err := calls.List(b.t.Context(), b.Tables(), filter, true)
	require.NoError(b.t, err)
	return found
}

func TestEveryTableIsInTheListOfCustomersDataOrKnownToHoldNone(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		listed, sealed := slices.Clone(customerdata.Impersonal), []string{}
		for _, table := range customerdata.Tables {
			listed = append(listed, table.Name)
			for _, column := range table.Sealed {
				sealed = append(sealed, table.Name+"."+column)
			}
		}
		require.NoError(t, b.UseKeys(t.Context(), []string{key("a")}))
		id := b.withSecrets("1")
		b.apply(id, func(l *models.Ledger) error { return l.SetAttributes("ops", map[string]string{"first": "another"}) })
		b.record(callOf(id, "{}"))

		var made, encrypted []string
		b.sql(func(tx *gorm.DB) (err error) {
			made, err = tx.Migrator().GetTables()
			made = slices.DeleteFunc(made, func(name string) bool { return name == b.Tables().Names()[0] || strings.HasPrefix(name, "sqlite_") })
			for _, table := range made {
				var rows []map[string]any
				require.NoError(t, tx.Raw("SELECT * FROM "+table).Scan(&rows).Error)
				for _, row := range rows {
					for column, value := range row {
						if strings.HasPrefix(fmt.Sprint(value), "sealed1:") {
							encrypted = append(encrypted, table+"."+column)
						}
					}
				}
			}
			return err
		})
		assert.ElementsMatch(t, listed, made, "add a new table to package customerdata")
		assert.Subset(t, sealed, encrypted)
		assert.Contains(t, encrypted, "calls.content")
	})
}

func TestBodiesAndFormerValuesAreEncryptedAndRekeyedWithTheAttributes(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		ctx, id := t.Context(), b.start(orderOf("1"), newRequest())
		b.record(callOf(id, "hunter from before any key"))
		require.NoError(t, b.UseKeys(ctx, []string{key("a")}))
		for _, value := range []string{"hunter-former", "hunter-present"} {
			b.apply(id, func(l *models.Ledger) error { return l.SetAttributes("ops", map[string]string{"key": value}) })
		}
		b.record(callOf(id, "hunter \x00 under the old key"), callOf("", "hunter of nobody's"))
		lagging := open(t, b.url)
		require.NoError(t, lagging.UseKeys(ctx, []string{key("a"), key("b")}))

		require.NoError(t, b.UseKeys(ctx, []string{key("b"), key("a")}))
		_, err := b.Rekey(ctx, func(int) {})
		require.NoError(t, err)
		lagging.record(callOf(id, "hunter from a process that missed the reload"))
		assert.NotContains(t, b.everything(), "hunter")

		require.NoError(t, b.UseKeys(ctx, []string{key("b")}))
		found := b.calls(calls.Filter{})
		require.Len(t, found, 4)
		for _, call := range found {
			assert.Contains(t, call.Request, "hunter", call.Withheld)
		}
		s, err := b.Subscription(ctx, id)
		require.NoError(t, err)
		assert.Equal(t, "[redacted] became [redacted]", access.Viewer.Text("hunter-former became hunter-present", s))
	})
}

func TestWorkThatKeepsFailingTakesBoundedRoom(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		id, began := b.start(orderOf("1"), newRequest()), time.Now()
		b.record(callOf(id, "fine"))
		for round := range 3 {
			var batch []calls.Call
			for i := round * 400; i < (round+1)*400; i++ {
				call := callOf(id, fmt.Sprint(i))
				call.At, call.Failure = began.Add(time.Duration(i)*time.Millisecond), "down"
				unattached := call
				unattached.SubscriptionID = "unknown"
				batch = append(batch, call, unattached)
			}
			b.record(batch...)
		}
		kept := b.calls(calls.Filter{SubscriptionID: id, Failed: new(true)})
		require.Len(t, kept, calls.FirstFailures+calls.LastFailures)
		assert.Equal(t, []string{"1199", "1120", "19", "0"}, []string{kept[0].Request, kept[79].Request, kept[80].Request, kept[99].Request})
		assert.Equal(t, "offer", kept[0].OfferID)
		assert.Len(t, b.calls(calls.Filter{Failed: new(false)}), 1)
		assert.Len(t, b.calls(calls.Filter{}), 1+100+1000)

		b.record(callOf(id, "x"+strings.Repeat("ž", calls.MaxBody)))
		long := b.calls(calls.Filter{Failed: new(false)})[0]
		assert.True(t, long.RequestCut)
		assert.Equal(t, "x"+strings.Repeat("ž", calls.MaxBody/2-1), long.Request)
	})
}

func TestCallsAndTheAuditLogExpireEachInItsOwnTime(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		ctx, id := t.Context(), b.start(orderOf("1"), newRequest())
		old := callOf(id, "old")
		old.At = old.At.Add(-2 * time.Hour)
		b.record(append(slices.Repeat([]calls.Call{old}, 600), callOf(id, "new"))...)
		require.NoError(t, audit.Write(ctx, b.Tables(), audit.Entry{Actor: "ops", Action: audit.Export}))
		left := func(keep customerdata.Retention) []int {
			require.NoError(t, customerdata.Expire(ctx, b.Tables(), keep))
			entries, _, err := audit.Read(ctx, b.Tables(), audit.Filter{Actor: "OPS", Span: timeline.Span{Limit: 10}})
			require.NoError(t, err)
			return []int{len(b.calls(calls.Filter{})), len(entries)}
		}
		assert.Equal(t, []int{601, 1}, left(customerdata.Retention{Calls: 3 * time.Hour, Audit: time.Hour}))
		assert.Equal(t, []int{1, 1}, left(customerdata.Retention{Calls: time.Hour}))
		assert.Equal(t, []int{0, 0}, left(customerdata.Retention{Audit: time.Nanosecond}))
	})
}

func TestSearchTakesEitherSpellingOfAnUmlautAndSpacesInABusinessID(t *testing.T) {
	t.Parallel()
	onEachEngine(t, func(t *testing.T, b *bench) {
		ctx, ids := t.Context(), map[string]string{}
		for business, name := range map[string]string{"00123456": "Bäckerei Müller", "FN987654a": "Bauernmühle Köflach", "3": "Goetz Sushi"} {
			ids[business] = b.start(orderOf(business), newRequest())
			assert.False(t, companynames.Complete(ctx, b.Tables()))
			company := models.Company{Location: "cz", BusinessID: business}
			require.NoError(t, companynames.Remember(ctx, b.Tables(), company, name))
			assert.Equal(t, []string{ids[business]}, b.ids(store.Filter{Search: name}))
			assert.False(t, companynames.Complete(ctx, b.Tables()), "its shops are not known yet")
			require.NoError(t, companynames.Save(ctx, b.Tables(), companynames.Wanted{Company: company, Revision: 1}, companynames.Names{Company: name}, time.Now().UTC()))
			assert.True(t, companynames.Complete(ctx, b.Tables()))
		}
		for search, business := range map[string]string{
			"Mueller": "00123456", "MUELLER baeckerei": "00123456", "muller": "00123456", "001 23 456": "00123456", "001\u00a023": "00123456",
			"bauernmuehle Koeflach": "FN987654a", "FN 987654 A": "FN987654a", "Götz": "3", "Go\u0308tz": "3", "goetz su": "3",
		} {
			assert.Equal(t, []string{ids[business]}, b.ids(store.Filter{Search: search}), search)
		}
		assert.Empty(t, b.ids(store.Filter{Search: "Sue"}))
	})
}
