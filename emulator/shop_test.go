package emulator_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/browsertest"
)

func TestTheShopBuysChangesAndCancels(t *testing.T) {
	tab := browsertest.Open(t)
	r := newRig(t, emulator.Config{Offers: []emulator.Offer{{ID: "small", Name: "Small"}, {ID: "large", Name: "Large", Capabilities: []string{"X", "Y"}}}})
	r.withApp(func(*emulator.SignIn) {})
	r.partnerAnswers(201)
	tab.Go(r.URL())
	require.Contains(t, tab.Text("#notice"), "This is an emulator")
	tab.Fill("nav [name=name]", "<i>Bistro</i>")
	tab.Follow("#new-customer")
	require.Equal(t, "<i>Bistro</i>", tab.Text("h1"), "other people's text stays text")
	customer := r.Customers()[1]

	tab.Follow("#buy")
	tab.WaitText("article h3", "ACTIVATING")
	bought := r.Subscriptions(customer.Key)[0]
	require.Equal(t, emulator.Plan{OfferID: "small", Capabilities: []string{}, Outlets: customer.Outlets(), Gateways: customer.Gateways()}, bought.Plan)
	r.report(bought.ID, emulator.Active)
	tab.WaitText("article[data-status=ACTIVE]", "<b>bold</b>")

	tab.Click("article summary")
	tab.Click("article [name=offer][value=large]")
	tab.Click("article [value=Y]")
	tab.Click("article [name=ecommerce]")
	r.get("/v1/locations/nowhere")
	tab.WaitText("#calls", "/v1/locations/nowhere") // The page has refreshed, and must have kept the form.
	tab.Click("#calls details:nth-child(3) summary")
	tab.WaitText("#calls [open]", `"offer_id":"small"`)
	tab.Screenshot("shop")
	tab.Follow("article [value=MODIFY]")
	tab.WaitText("article[data-status=MODIFYING] h3", "Large")
	require.Equal(t, emulator.Plan{OfferID: "large", Capabilities: []string{"Y"}, Outlets: customer.Outlets(), Gateways: []string{}}, r.view(bought.ID).Plan)

	r.partnerAnswers(200)
	tab.Click("article summary")
	tab.Follow("article [value=REMOVE]")
	tab.WaitText("article h3", "CEASED")
}

func TestTheShopTurnsFaultsOnAndOff(t *testing.T) {
	tab, r := browsertest.Open(t), newRig(t, emulator.Config{})
	id := r.start()
	tab.Go(r.URL())
	tab.Fill("[name=status]", "502")
	tab.Follow("#add-fault")
	require.Equal(t, "fail on reports, 502", tab.Text("#faults"))
	require.Equal(t, 502, r.report(id, emulator.Active).status)
	tab.WaitText("#calls", "502")
	tab.Screenshot("faults")
	tab.Follow("#clear-faults")
	require.Equal(t, 200, r.report(id, emulator.Active).status)

	before := r.CallerToken()
	tab.Follow("#rotate-keys")
	require.NotEqual(t, before, r.CallerToken())
	tab.Follow("#revoke-tokens")
	require.Equal(t, 401, r.report(id, emulator.Active).status)

	tab.Fill("[name=on]", "orders")
	tab.Follow("#add-fault")
	require.Contains(t, tab.Text("#refusal"), "fail cannot apply to orders")
}
