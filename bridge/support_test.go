//go:build unix

package bridge_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/history/turnedaway"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

// onEachEngineWithoutWorker leaves orders as they were accepted.
func onEachEngineWithoutWorker(t *testing.T, test func(*testing.T, *testrig.Rig)) {
	t.Parallel()
	testenv.OnEachEngine(t, func(t *testing.T, database string) {
		t.Parallel()
		rig := testrig.Prepare(t, testrig.On(database), func(cfg *config.Config) { cfg.Offers = models.Catalogue{testrig.OfferID: {}} })
		rig.Start(bridge.Options{Role: bridge.NoWorker})
		test(t, rig)
	})
}

// column lists one field of what a search finds.
func column(rig *testrig.Rig, field, path, search string) (values []string) {
	reply := rig.AsAdmin(http.MethodGet, path+"?limit=1000&search="+url.QueryEscape(search), "")
	var page struct{ Items []map[string]any }
	require.Equal(rig.T, http.StatusOK, reply.Status, reply.Text)
	require.NoError(rig.T, json.Unmarshal([]byte(reply.Text), &page))
	for _, item := range page.Items {
		values = append(values, fmt.Sprint(item[field]))
	}
	return values
}

func TestAMerchantIsFoundByPartOfANameOrTheStartOfAnID(t *testing.T) {
	onEachEngineWithoutWorker(t, func(t *testing.T, rig *testrig.Rig) {
		require.NoError(t, rig.GPM.AddFault(emulator.Fault{On: emulator.API, Effect: emulator.Fail, Status: http.StatusForbidden, Times: 1}))
		start := func(name string) (string, emulator.Customer) {
			customer := rig.GPM.CreateCustomer(emulator.NewCustomer{Name: name})
			// Straight into the store, as by another process.
			order := models.Order{Location: "cz", Market: "CZ", BusinessID: customer.BusinessID, CompanyKey: customer.Key}
			receipt, err := rig.Store.Start(t.Context(), order, models.Request{ID: name})
			require.NoError(t, err)
			return receipt.SubscriptionID, customer
		}
		bistro, customer := start("Bistro Zelená Žába, Łódź")
		baker, _ := start("Großbäckerei 100% Ștefan")
		found := func(search string) []string { return column(rig, "id", "/v1/subscriptions", search) }
		testenv.Until(t, "both names", func() bool { return len(found("zelena"))+len(found("stefan")) == 2 })

		for _, search := range []string{"ZELENÁ", "elena\u0301 za", " zaba  bistro ", "lodz", bistro[:8], strings.ToUpper(customer.Key[:12]), customer.BusinessID} {
			assert.Equal(t, []string{bistro}, found(search), search)
		}
		for _, search := range []string{"grossbackerei", "GROẞB", "100%", "%"} {
			assert.Equal(t, []string{baker}, found(search), search)
		}
		for _, search := range []string{"b_stro", "zelena stefan", "\x00\xff", "\u0301", "' OR 1=1", "@id ?", strings.Repeat("a", 2000)} {
			assert.Empty(t, found(search), search)
		}
		assert.Contains(t, found(customer.Locations[0].Name), bistro, "by a shop's name")
		assert.Equal(t, []string{customer.Name}, column(rig, "company_name", "/v1/subscriptions", bistro))
		assert.Equal(t, 5, rig.GPM.CallCount(emulator.API), "two calls for each company, and the one that failed")
	})
}

func TestAnOrderThatWasTurnedAwayIsListedWithItsReasonAndRemedy(t *testing.T) {
	onEachEngineWithoutWorker(t, func(t *testing.T, rig *testrig.Rig) {
		customer := rig.GPM.CreateCustomer(emulator.NewCustomer{Name: "Květiny Flora"})
		body := fmt.Sprintf(`{"market": "cz", "business_id": %q, "company_key": "k", "offer_id": "other", "outlets": ["MID7"]}`, customer.BusinessID)
		for range 2 {
			require.Equal(t, http.StatusBadRequest, rig.AsGPM(http.MethodPost, "/subscriptions", body, "RequestID", "First").Status)
		}
		id := rig.Order("MID1").SubscriptionID
		rig.Cease(id)
		rig.AsGPM(http.MethodPut, "/subscriptions/"+id, `{"offer_id": "`+testrig.OfferID+`"}`, "RequestID", "second")
		rig.AsGPM(http.MethodDelete, "/subscriptions/%00unknown", "", "RequestID", "third")
		rig.AsGPM(http.MethodPost, "/subscriptions", `{"business_id": "\u0000"}`, "RequestID", "fourth")

		found := func(field, search string) []string { return column(rig, field, "/v1/turned-away", search) }
		testenv.Until(t, "the company's name", func() bool { return len(found("status", "kvetiny")) == 1 })
		assert.Equal(t, []string{"400", "404", "422", "400"}, found("status", ""), "a repeat makes no second entry")
		for _, search := range []string{"FIRST", customer.BusinessID, "MID7"} {
			assert.Equal(t, []string{"Květiny Flora"}, found("company_name", search), search)
		}
		assert.Contains(t, found("reason", "first")[0], `"other" is not an offer of this vendor`)
		assert.Contains(t, found("remedy", "first")[0], "add it under offers")
		assert.Equal(t, []string{"second"}, found("request_id", rig.Subscription(id).BusinessID), "a change names its company by the subscription")
		assert.Empty(t, found("status", "\x00\xff%"))

		var paged []any
		for cursor := any(""); cursor != nil; {
			page := rig.AsAdmin(http.MethodGet, fmt.Sprint("/v1/turned-away?limit=3&cursor=", cursor), "").JSON
			paged, cursor = append(paged, page["items"].([]any)...), page["next"]
		}
		assert.Len(t, paged, 4)
	})
}

func TestTheListIsBoundedAndNobodyButGPMCanPushOrdersOut(t *testing.T) {
	onEachEngineWithoutWorker(t, func(t *testing.T, rig *testrig.Rig) {
		var earlier []turnedaway.Order
		for i := range turnedaway.MaxOrders {
			earlier = append(earlier, turnedaway.Order{Key: fmt.Sprint(i), RequestID: fmt.Sprint("old-", i, "."), At: clock.Now().Add(-time.Duration(1+i) * time.Minute)})
		}
		earlier = append(earlier, turnedaway.Order{Key: "aged", RequestID: "aged", Stranger: true, At: clock.Now().Add(-turnedaway.MaxAge)})
		require.NoError(t, rig.Store.Tables().Write(t.Context(), func(db *gorm.DB) error { return db.CreateInBatches(earlier, 200).Error }))
		found := func(search string) []string { return column(rig, "request_id", "/v1/turned-away", search) }
		assert.Empty(t, found("aged"))

		stranger, err := rig.GPM.Token(map[string]any{"azp": "stranger"})
		require.NoError(t, err)
		for round := range 2 {
			for i := range turnedaway.MaxStrangers {
				rig.Send(http.MethodPost, rig.Service.URL()+"/subscriptions", "no-token", "{}", "RequestID", "nobody")
				rig.Send(http.MethodPost, rig.Service.URL()+"/subscriptions", stranger, `{"business_id": "42"}`, "RequestID", fmt.Sprint("stranger-", round, "-", i))
			}
			testenv.Until(t, "the strangers' orders", func() bool { return len(found(fmt.Sprint("stranger-", round))) == turnedaway.MaxStrangers })
		}
		assert.Len(t, found("42"), turnedaway.MaxStrangers)
		assert.Contains(t, column(rig, "remedy", "/v1/turned-away", "42")[0], "callers")
		assert.Empty(t, found("nobody"))
		assert.Len(t, found("old-"), turnedaway.MaxOrders)

		rig.AsGPM(http.MethodPost, "/subscriptions", "{}", "RequestID", "newest")
		testenv.Until(t, "the newest", func() bool { return len(found("newest")) == 1 })
		assert.Empty(t, found(fmt.Sprint("old-", turnedaway.MaxOrders-1, ".")))
	})
}
