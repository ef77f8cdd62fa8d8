package emulator_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/gpmbridge/gpmbridge/emulator"
)

func Example() {
	// Your service goes here. This one activates at once, and takes its time over a cease.
	routes := http.NewServeMux()
	routes.HandleFunc("POST /subscriptions", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"subscription_id": "0b0e5d2c-6a53-4d0c-9d0a-0c1f5e7a9b11", "attributes": {"tenant": "42"}}`)
	})
	routes.HandleFunc("DELETE /subscriptions/{id}", func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusCreated)
	})
	partner := httptest.NewServer(routes)
	defer partner.Close()

	gpm, err := emulator.Listen("127.0.0.1:0", emulator.Config{PartnerURL: partner.URL})
	if err != nil {
		log.Fatal(err)
	}
	defer gpm.Close()

	ctx := context.Background()
	customer := gpm.CreateCustomer(emulator.NewCustomer{})
	answer, err := gpm.Start(ctx, emulator.Order{
		CustomerKey: customer.Key,
		Plan:        emulator.Plan{OfferID: emulator.SampleOfferID, Outlets: customer.Outlets()},
	})
	if err != nil {
		log.Fatal(err)
	}
	view, _ := gpm.Subscription(answer.SubscriptionID)
	fmt.Println(answer.Status, view.Status, view.Attributes)

	// The cease arrives twice, as it might after a timeout.
	if err := gpm.AddFault(emulator.Fault{On: emulator.Orders, Effect: emulator.Repeat, Times: 1}); err != nil {
		log.Fatal(err)
	}
	if answer, err = gpm.Cease(ctx, emulator.Order{SubscriptionID: view.ID}); err != nil {
		log.Fatal(err)
	}
	view, _ = gpm.Subscription(view.ID)
	fmt.Println(answer.Status, view.Status, "after", gpm.CallCount(emulator.Orders), "calls")

	// Output:
	// 200 ACTIVE map[tenant:42]
	// 201 CEASING after 3 calls
}
