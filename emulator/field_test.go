package emulator_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/emulator"
)

func TestAStrandedOrderShowsAtGPMAndNeverArrives(t *testing.T) {
	r := newRig(t, emulator.Config{})
	require.NoError(t, r.AddFault(emulator.Fault{On: emulator.Orders, Effect: emulator.Strand}))
	order := emulator.Order{SubscriptionID: r.start()}
	_, err := r.Update(t.Context(), order)
	require.ErrorIs(t, err, emulator.ErrLost)
	require.Equal(t, emulator.Modifying, r.view(order.SubscriptionID).Status)
	_, err = r.Cease(t.Context(), order)
	require.ErrorIs(t, err, emulator.ErrLost)
	require.Equal(t, emulator.Ceasing, r.view(order.SubscriptionID).Status)
	require.Len(t, r.received(), 1)
}

func TestOneSubscriptionsReportsCanAlwaysGet404(t *testing.T) {
	r := newRig(t, emulator.Config{})
	forgotten, other := r.start(), r.start()
	r.send("POST", "/emulator/faults", `{"on": "reports", "effect": "fail", "status": 404, "subscription_id": "`+forgotten+`"}`)
	require.Equal(t, 404, r.report(forgotten, emulator.Paused).status)
	require.Equal(t, 200, r.report(other, emulator.Paused).status)
}

func TestSilenceSparesNewConnections(t *testing.T) {
	r := newRig(t, emulator.Config{})
	client := http.Client{Transport: &http.Transport{}}
	answers := func(patience time.Duration) bool {
		client.Timeout = patience
		response, err := client.Head(r.Issuer() + "/protocol/openid-connect/certs")
		return err == nil && response.Body.Close() == nil
	}
	require.True(t, answers(time.Minute))
	require.NoError(t, r.AddFault(emulator.Fault{On: emulator.Keys, Effect: emulator.Silence}))
	require.False(t, answers(time.Second))
	require.True(t, answers(time.Minute))
}

func TestARealmMayTakeBasicCredentialsAsTheyStand(t *testing.T) {
	r := newRig(t, emulator.Config{})
	encoded := "Basic " + base64.StdEncoding.EncodeToString([]byte("vendor-app:vendor%2Dsecret"))
	require.NoError(t, r.AddFault(emulator.Fault{On: emulator.Tokens, Effect: emulator.RawBasic, Times: 1}))
	for _, want := range []int{401, 200} {
		got := r.postForm(r.Issuer()+"/protocol/openid-connect/token", url.Values{"grant_type": {"client_credentials"}}, "Authorization", encoded)
		require.Equal(t, want, got.status)
	}
}
