package emulator_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
)

func TestMerchantRoutesLeadFromACompanyToItsTerminals(t *testing.T) {
	r := newRig(t, emulator.Config{})
	id, businessID := r.start(), r.customer.BusinessID

	company := r.get(r.get("/v1/companies").list("results")[0]["self"].(string))
	require.Subset(t, company.body, object{"business_id": businessID, "company_name": "Test s.r.o."})
	require.Subset(t, company.body["registered_address"], object{"country_code": "CZ"})
	require.Regexp(t, `^\d{4}-\d\d-\d\d \d{4}-\d\d-\d\dT\d\d:\d\d:\d\d$`, company.text("activated")+" "+company.text("updated"))

	locations := r.get("/v1/companies/" + businessID + "/locations").list("results")
	require.Subset(t, locations[1], object{"mid": "WEB", "location_type": "ecommerce"})
	require.Subset(t, r.get(locations[0]["self"].(string)).body, object{"mid": "SHOP", "business_id": businessID, "location_type": "outlet"})

	listed := r.get("/v1/locations/SHOP/terminals").list("results")[1]
	require.Subset(t, r.get(listed["self"].(string)).body, object{"terminal_number": listed["terminal_number"], "mid": "SHOP", "business_id": businessID})
	require.JSONEq(t, `{"count": 0, "next": null, "previous": null, "results": []}`, r.get("/v1/locations/WEB/terminals").raw)

	subscription := r.get("/v1/companies/" + businessID + "/subscriptions").list("results")[0]
	require.Subset(t, subscription, object{"id": id, "status": "ACTIVE", "offer_id": "offer"})
	_, err := time.Parse(time.RFC3339, subscription["created"].(string))
	require.NoError(t, err)
}

func TestMerchantRoutesAnswerWithTheGuidesErrors(t *testing.T) {
	r := newRig(t, emulator.Config{})
	r.CreateCustomer(emulator.NewCustomer{Outlets: []string{"SHOP"}})
	for status, paths := range map[int][]string{
		400: {"/v1/companies?limit=0", "/v1/companies?offset=-1", "/v1/companies?limit=x"},
		404: {
			"/v1/companies/1", "/v1/companies/1/locations", "/v1/companies/1/subscriptions",
			"/v1/locations/1", "/v1/locations/1/terminals", "/v1/terminals/1", "/companies",
		},
		409: {"/v1/locations/SHOP", "/v1/locations/SHOP/terminals", "/v1/terminals/" + r.customer.Locations[0].Terminals[0]},
	} {
		for _, path := range paths {
			got := r.get(path)
			require.Equal(t, status, got.status, path)
			require.Equal(t, strconv.Itoa(status), got.text("code"), path)
			require.NotEmpty(t, got.text("message"), path)
		}
	}
}

func TestPagesHoldEachItemOnceAndAtMostAHundred(t *testing.T) {
	r := newRig(t, emulator.Config{})
	want := []any{r.customer.BusinessID}
	for range 199 {
		want = append(want, r.CreateCustomer(emulator.NewCustomer{}).BusinessID)
	}
	for query, wantPages := range map[string]int{"": 10, "?limit=7": 29, "?limit=9223372036854775807": 2} {
		var got []any
		pages := 0
		for next := "/v1/companies" + query; next != ""; pages++ {
			page := r.get(next)
			require.EqualValues(t, 200, page.body["count"])
			require.Equal(t, pages > 0, page.text("previous") != "")
			for _, company := range page.list("results") {
				got = append(got, company["business_id"])
			}
			next = page.text("next")
		}
		require.Equal(t, want, got)
		require.Equal(t, wantPages, pages)
	}
	require.Empty(t, r.get("/v1/companies?offset=9223372036854775807").list("results"))
}

func TestSandboxCreatesCustomersAndChangesTheirLocations(t *testing.T) {
	r := newRig(t, emulator.Config{})
	bare := r.send("POST", "/v1/sandbox/customers", "", "Authorization", "Bearer "+r.token)
	require.Subset(t, bare.body, object{"code": "200", "message": "SUCCESS"})
	require.Len(t, bare.text("customer_key"), 40)
	require.Len(t, bare.list("outlets"), 1)
	require.Len(t, bare.list("gateways"), 1)

	created := r.api("POST", "/v1/sandbox/customers", "\uFEFF"+`{"outlets": ["A"], "gateways": ["B"]}`)
	require.Equal(t, "B", created.list("gateways")[0]["locid"])
	customer := "/v1/sandbox/customers/" + created.text("customer_key")
	for _, kind := range []string{"outlets", "gateways"} {
		body := fmt.Sprintf(`{%q: ["NEW"]}`, kind)
		require.Equal(t, "NEW", r.api("POST", customer+"/add-"+kind, body).list("outlets")[0]["locid"])
		require.Equal(t, 400, r.api("POST", customer+"/add-"+kind, body).status, "the MID is in use")
		require.Equal(t, 400, r.api("POST", customer+"/add-"+kind, `{}`).status)
		require.Equal(t, 404, r.api("POST", customer+"/remove-"+kind, fmt.Sprintf(`{%q: ["NEW", "SHOP"]}`, kind)).status)
		require.Equal(t, 200, r.get("/v1/locations/NEW").status, "a refused request changes nothing")
		require.Equal(t, 200, r.api("POST", customer+"/remove-"+kind, body).status)
		require.Equal(t, 404, r.get("/v1/locations/NEW").status)
		require.Equal(t, 404, r.api("POST", "/v1/sandbox/customers/nobody/add-"+kind, body).status)
	}
	for _, body := range []string{`{"outlets": ["SHOP"]}`, `{"outlets": ["C"], "gateways": ["C"]}`, `{"outlets": "C"}`, strings.Repeat(" ", 4<<20+1)} {
		require.Equal(t, 400, r.api("POST", "/v1/sandbox/customers", body).status)
	}
	require.Equal(t, 400, r.api("POST", "/v1/sandbox/users", `{}`).status)
	require.Equal(t, 404, r.api("POST", "/v1/sandbox/users", `{"customer_key": "nobody"}`).status)
}

func (r *rig) sandboxOrder(operation, key, offer, id string) response {
	return r.api("POST", "/v1/sandbox/orders",
		fmt.Sprintf(`{"operation": %q, "customer_key": %q, "offer_id": %q, "subscription_id": %q}`, operation, key, offer, id))
}

func TestSandboxOrdersReachThePartnerDespiteALostReply(t *testing.T) {
	r := newRig(t, emulator.Config{Offers: []emulator.Offer{{ID: "small"}, {ID: "large"}}})
	key := r.customer.Key
	require.NoError(t, r.AddFault(emulator.Fault{On: emulator.Orders, Effect: emulator.LoseReply, Times: 1}))
	orderID := r.sandboxOrder("ADD", key, "SMALL", "").text("order_id")
	r.eventually(func() bool { return len(r.Subscriptions(key)) == 1 })
	sent := r.received()
	require.Equal(t, sent[0], sent[1], "the retry is the same request")
	require.Subset(t, sent[0].body, object{"outlets": []any{"SHOP"}, "gateways": []any{"WEB"}})
	id := sent[0].id
	listed := r.get("/v1/sandbox/customers/" + key + "/subscriptions")
	require.Subset(t, listed.list("items")[0], object{"subscription_id": id, "origin_id": orderID, "status": "ACTIVE"})

	require.Equal(t, 400, r.sandboxOrder("add", key, "small", "").status)
	require.Equal(t, 400, r.sandboxOrder("ADD", key, "", "").status)
	require.Equal(t, 400, r.sandboxOrder("MODIFY", key, "small", "").status)
	require.Equal(t, 404, r.sandboxOrder("ADD", "nobody", "small", "").status)
	require.Equal(t, 404, r.sandboxOrder("ADD", key, "huge", "").status)
	require.Equal(t, 404, r.sandboxOrder("REMOVE", r.CreateCustomer(emulator.NewCustomer{}).Key, "small", id).status)

	r.partnerAnswers(201)
	r.sandboxOrder("MODIFY", key, "large", id)
	r.await(id, emulator.Modifying)
	require.Equal(t, "large", r.view(id).OfferID)
	r.partnerAnswers(200)
	r.sandboxOrder("REMOVE", key, "large", id)
	r.await(id, emulator.Ceased)
	require.Equal(t, 422, r.sandboxOrder("MODIFY", key, "large", id).status)
}
