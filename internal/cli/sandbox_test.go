package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
)

const offer = "3be2b9e5-4c5c-4ed3-9f93-925dd77c0214"

// usePartner answers each of GPM's orders with 200, and passes on its text.
func usePartner(t *testing.T, marketplace *emulator.Emulator) <-chan string {
	orders := make(chan string, 10)
	marketplace.SetPartnerURL(serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		orders <- r.Method + " " + string(body)
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"subscription_id": "sub-1", "attributes": {}}`)
	}))
	return orders
}

func TestSandboxCommandsChangeACustomerAndOrder(t *testing.T) {
	marketplace := useEmulator(t)
	orders := usePartner(t, marketplace)
	key := succeedAs[gpm.SandboxCustomer](t, "sandbox", "create-customer", "--outlets", "O1,O2", "--gateways", "G1").Key
	assert.Regexp(t, "Outlet +O3 ", succeed(t, "sandbox", "add-outlets", key, "O3", "O4"))
	assert.Regexp(t, "Gateway +G2 ", succeed(t, "sandbox", "add-gateways", key, "G2"))
	succeed(t, "sandbox", "remove-outlets", key, "O1", "O4")
	succeed(t, "sandbox", "remove-gateways", key, "G1")
	assert.Equal(t, []string{"O2", "O3"}, marketplace.Customers()[0].Outlets())
	assert.Equal(t, []string{"G2"}, marketplace.Customers()[0].Gateways())
	assert.Regexp(t, "Link +"+marketplace.URL(), succeed(t, "sandbox", "invite", key))
	assert.Equal(t, "[]\n", succeed(t, "sandbox", "subscriptions", key, "--json"))

	await := func(status emulator.Status) {
		_, err := marketplace.Await(t.Context(), "sub-1", status)
		require.NoError(t, err)
	}
	assert.Regexp(t, `Order +\S{36}`, succeed(t, "sandbox", "start", key, offer))
	assert.Regexp(t, "^POST .*"+offer, <-orders)
	await(emulator.Active)
	assert.Regexp(t, "\nsub-1 +ACTIVE +"+offer, succeed(t, "sandbox", "subscriptions", key))
	assert.Regexp(t, " ACTIVE +"+offer, succeed(t, "merchant", "subscriptions", marketplace.Customers()[0].BusinessID))
	succeed(t, "sandbox", "update", key, offer, "sub-1")
	assert.Regexp(t, "^PUT ", <-orders)
	succeed(t, "sandbox", "cease", key, offer, "sub-1")
	await(emulator.Ceased)
}

func TestSandboxCommandsRefuseLive(t *testing.T) {
	marketplace := useEmulator(t)
	t.Setenv("GPMBRIDGE_GPM_ENVIRONMENT", "live")
	assert.Contains(t, fail(t, "sandbox", "create-customer"), "not for the live environment")
	assert.Contains(t, fail(t, "sandbox", "verify", offer), "not for the live environment")
	assert.Empty(t, marketplace.Calls())
}

func TestVerifyPassesAPartnerThatDoesItsWork(t *testing.T) {
	orders := usePartner(t, useEmulator(t))
	assert.Regexp(t, `^pass  create-customer .*\npass  start .*sub-1.*\npass  update .*\npass  cease .*\n$`, succeed(t, "sandbox", "verify", offer))
	require.Len(t, orders, 3)
	assert.NotContains(t, <-orders, "TESTMID")
	assert.Regexp(t, "^PUT .*TESTMID", <-orders, "the update changes the plan")
}

// useScript is a GPM that shows the next of the statuses as soon as it takes an order. "" is no subscription.
func useScript(t *testing.T, statuses ...string) {
	var orders atomic.Int64
	useStub(t, func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/orders") {
			orders.Add(1)
		}
		if r.Method == http.MethodPost {
			fmt.Fprint(w, `{"customer_key": "k"}`)
		} else if status, modified, _ := strings.Cut(statuses[orders.Load()-1], " "); status != "" {
			fmt.Fprintf(w, `{"items": [{"subscription_id": "s", "status": %q, "modified": %q}]}`, status, modified)
		} else {
			fmt.Fprint(w, `{"count": 0, "items": []}`)
		}
	})
}

func TestVerifyTakesASubscriptionThatLeftTheListAsCeased(t *testing.T) {
	useScript(t, "ACTIVE 2026-01-01", "ACTIVE 2026-01-02", "")
	assert.Regexp(t, "pass  cease .*no longer lists it", succeed(t, "sandbox", "verify", offer))
}

func TestVerifyFailsAtTheStepThatGPMDoesNotShow(t *testing.T) {
	for want, statuses := range map[string][]string{
		"start failed: waited 1ms for ACTIVE, but GPM shows no subscription":                 {""},
		"start failed: waited 1ms for ACTIVE, but GPM still shows ACTIVATING":                {"ACTIVATING"},
		"update failed: waited 1ms for a change, then ACTIVE, but GPM shows ACTIVE":          {"ACTIVE", "ACTIVE"},
		"update failed: waited 1ms for a change, then ACTIVE, but GPM still shows MODIFYING": {"ACTIVE", "MODIFYING"},
		"cease failed: waited 1ms for CEASED, but GPM still shows CEASING":                   {"ACTIVE", "ACTIVE 2026-01-02", "CEASING"},
	} {
		useScript(t, statuses...)
		got := runApp(t, "", "sandbox", "verify", offer, "--timeout", "1ms", "--json")
		assert.Equal(t, 1, got.status)
		assert.Contains(t, got.stderr, want)
		assert.Equal(t, statuses[0] != "", strings.Contains(got.stderr, "gpmbridge sandbox cease k "+offer+" s"))

		var report verification
		require.NoError(t, json.Unmarshal([]byte(got.stdout), &report))
		assert.False(t, report.Passed)
		for i, step := range report.Steps {
			assert.Equal(t, i < len(report.Steps)-1, step.Passed)
		}
	}
}

func TestVerifyDoesNotWaitForWhatCannotCome(t *testing.T) {
	var looks atomic.Int64
	for want, last := range map[string]http.HandlerFunc{
		"whether the backend refused": func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprint(w, `{"items": [{"subscription_id": "s", "status": "CEASED"}]}`)
		},
		"answered 404": http.NotFound,
	} {
		looks.Store(0)
		useStub(t, func(w http.ResponseWriter, r *http.Request) {
			switch {
			case r.Method == http.MethodPost:
				fmt.Fprint(w, `{"customer_key": "k"}`)
			case looks.Add(1) == 1: // a passing fault is waited out
				w.Header().Set("Retry-After", "60")
				w.WriteHeader(http.StatusServiceUnavailable)
			default:
				last(w, r)
			}
		})
		got := runApp(t, "", "sandbox", "verify", offer, "--timeout", time.Hour.String())
		assert.Equal(t, 1, got.status)
		assert.Regexp(t, "\nFAIL  start .*"+want, got.stdout)
	}
}

func TestMIDsMayBePartedByCommasOrSpaces(t *testing.T) {
	useEmulator(t)
	mids := func(locations []gpm.SandboxLocation) (found []string) {
		for _, location := range locations {
			found = append(found, location.MID)
		}
		return found
	}
	customer := succeedAs[gpm.SandboxCustomer](t, "sandbox", "create-customer", "--outlets", "TESTMID1, TESTMID2,")
	assert.Equal(t, []string{"TESTMID1", "TESTMID2"}, mids(customer.Outlets))
	added := succeedAs[gpm.SandboxCustomer](t, "sandbox", "add-outlets", customer.Key, "TESTMID3,TESTMID4,", "TESTMID5")
	assert.Equal(t, []string{"TESTMID3", "TESTMID4", "TESTMID5"}, mids(added.Outlets))
}
