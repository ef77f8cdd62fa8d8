package emulator_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
)

func TestFaultsOnReports(t *testing.T) {
	r := newRig(t, emulator.Config{})
	for fault, want := range map[string]struct {
		status     int
		retryAfter string
		view       emulator.Status
	}{
		`"effect": "fail"`:                    {503, "", emulator.Active},
		`"effect": "fail", "status": 403`:     {403, "", emulator.Active},
		`"effect": "throttle", "delay": "7s"`: {429, "7", emulator.Active},
		`"effect": "delay", "delay": "1ms"`:   {200, "", emulator.Paused},
		`"effect": "lose-call"`:               {0, "", emulator.Active},
		`"effect": "lose-reply"`:              {0, "", emulator.Paused},
	} {
		id := r.start()
		require.Equal(t, 200, r.send("POST", "/emulator/faults", `{"on": "reports", "times": 2, `+fault+`}`).status)
		require.Equal(t, 200, r.get("/v1/companies").status, "other calls are spared")
		for range 2 {
			got := r.report(id, emulator.Paused)
			require.Equal(t, want.status, got.status, fault)
			require.Equal(t, want.retryAfter, got.header.Get("Retry-After"), fault)
			require.Equal(t, want.view, r.view(id).Status, fault)
		}
		require.Equal(t, 200, r.report(id, emulator.Paused).status, "the fault is used up")
	}
}

func TestAHeldCallIsNotCarriedOut(t *testing.T) {
	r := newRig(t, emulator.Config{})
	for effect, release := range []func(){r.ClearFaults, func() { _ = r.Close() }} {
		id, status := r.start(), make(chan int)
		fault := emulator.Fault{On: emulator.Reports, Effect: []emulator.Effect{emulator.Hang, emulator.Delay}[effect], Delay: time.Hour, Times: 1}
		require.NoError(t, r.AddFault(fault))
		go func() { status <- r.report(id, emulator.Paused).status }()
		r.eventually(func() bool { return len(r.Faults()) == 0 })
		release()
		require.Zero(t, <-status)
		require.Equal(t, emulator.Active, r.view(id).Status)
	}
}

func TestFaultsOnOrders(t *testing.T) {
	r := newRig(t, emulator.Config{})
	for effect, want := range map[emulator.Effect]struct {
		calls, requestIDs, known int
		err                      error
	}{
		emulator.LoseCall:    {0, 0, 0, emulator.ErrLost},
		emulator.LoseReply:   {1, 1, 0, emulator.ErrLost},
		emulator.Repeat:      {2, 1, 1, nil},
		emulator.RepeatNewID: {2, 2, 1, nil},
	} {
		r.customer = r.CreateCustomer(emulator.NewCustomer{})
		before := len(r.received())
		require.NoError(t, r.AddFault(emulator.Fault{On: emulator.Orders, Effect: effect, Times: 1}))
		answer, err := r.Start(t.Context(), r.purchase())
		require.ErrorIs(t, err, want.err)
		require.NotEmpty(t, answer.RequestID)
		requestIDs := map[string]bool{}
		for _, o := range r.received()[before:] {
			requestIDs[o.requestID] = true
		}
		require.Len(t, r.received(), before+want.calls, effect)
		require.Len(t, requestIDs, want.requestIDs, effect)
		require.Len(t, r.Subscriptions(r.customer.Key), want.known, effect)
	}
}

func TestAFaultWithAChanceHitsSomeCallsUntilCleared(t *testing.T) {
	r := newRig(t, emulator.Config{})
	const fault = `{"on": "api", "effect": "fail", "chance": 0.5}`
	require.JSONEq(t, "["+fault+"]", r.send("POST", "/emulator/faults", fault).raw)
	statuses := map[int]bool{}
	for range 64 {
		statuses[r.get("/v1/companies").status] = true
	}
	require.Equal(t, map[int]bool{200: true, 503: true}, statuses)
	r.send("DELETE", "/emulator/faults", "")
	require.JSONEq(t, "[]", r.get("/emulator/faults").raw)
}

func TestASenselessFaultIsRefusedWithTheReason(t *testing.T) {
	r := newRig(t, emulator.Config{})
	for body, want := range map[string]string{
		`{"on": "mail", "effect": "fail"}`:               "is on one of",
		`{"on": "api", "effect": "melt"}`:                "effect is one of",
		`{"on": "orders", "effect": "fail"}`:             "cannot apply to orders",
		`{"on": "api", "effect": "repeat"}`:              "only to orders",
		`{"on": "api", "effect": "fail", "status": 42}`:  "from 400 to 599",
		`{"on": "api", "effect": "delay"}`:               "more than zero",
		`{"on": "api", "effect": "delay", "delay": "2"}`: "looks like 2s",
		`{"on": "api", "effect": "fail", "times": -1}`:   "negative",
		`{"on": "api", "effect": "fail", "chance": 50}`:  "from 0 to 1",
		`{"on": "api", "effect": "fail", "tmies": 1}`:    "tmies",
	} {
		got := r.send("POST", "/emulator/faults", body)
		require.Equal(t, 400, got.status, body)
		require.Contains(t, got.text("description"), want)
	}
	require.Equal(t, 403, r.send("POST", "/emulator/faults", `{"on": "api", "effect": "fail"}`, "Sec-Fetch-Site", "cross-site").status)
	require.Empty(t, r.Faults())
}
