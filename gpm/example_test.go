package gpm_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
)

// startEmulator stands in for GPM. For the real one, take the endpoints from [gpm.EndpointsFor].
func startEmulator() (*emulator.Emulator, gpm.Config) {
	marketplace, err := emulator.Listen("127.0.0.1:0", emulator.Config{})
	if err != nil {
		log.Fatal(err)
	}
	return marketplace, gpm.Config{
		Endpoints: gpm.Endpoints{Location: gpm.CZ, Environment: gpm.UAT1, BaseURL: marketplace.URL(), APIURL: marketplace.URL()},
		ClientID:  emulator.DefaultClientID, ClientSecret: emulator.DefaultClientSecret,
	}
}

func ExampleEndpointsFor() {
	endpoints := gpm.EndpointsFor(gpm.UAT1, gpm.CZ)
	fmt.Println(endpoints.APIURL)
	fmt.Println(endpoints.RealmURL())
	// Output:
	// https://uat1-api.mygp.cz
	// https://uat1.mygp.cz/auth/realms/mygp-cz
}

func ExampleClient_Companies() {
	marketplace, config := startEmulator()
	defer marketplace.Close()
	marketplace.CreateCustomer(emulator.NewCustomer{Name: "Pekárna U Mostu"})

	client, err := gpm.NewClient(config)
	if err != nil {
		log.Fatal(err)
	}
	for company, err := range client.Companies(context.Background()) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(company.Name)
	}
	// Output: Pekárna U Mostu
}

func ExampleClient_Sandbox() {
	marketplace, config := startEmulator()
	defer marketplace.Close()

	client, err := gpm.NewClient(config)
	if err != nil {
		log.Fatal(err)
	}
	sandbox, err := client.Sandbox()
	if err != nil {
		log.Fatal(err)
	}
	customer, err := sandbox.CreateCustomer(context.Background(), []string{"TESTMID1"}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(customer.Outlets[0].MID)
	// Output: TESTMID1
}

func ExampleError() {
	marketplace, config := startEmulator()
	defer marketplace.Close()

	client, err := gpm.NewClient(config)
	if err != nil {
		log.Fatal(err)
	}
	err = client.ReportStatus(context.Background(), "an-unknown-subscription", "ACTIVE", nil)
	if refusal, ok := errors.AsType[*gpm.Error](err); ok {
		fmt.Println(refusal.StatusCode)
	}
	// Output: 404
}

func ExampleVerifier() {
	marketplace, config := startEmulator()
	defer marketplace.Close()

	verifier := gpm.NewVerifier(gpm.VerifierConfig{
		Realms: []gpm.Realm{{Endpoints: config.Endpoints, Callers: []string{emulator.DefaultCallerID}}},
	})
	caller, err := verifier.Verify(context.Background(), marketplace.CallerToken())
	fmt.Println(caller.Location, caller.ClientID, err)
	// Output: cz gpm-marketplace <nil>
}
