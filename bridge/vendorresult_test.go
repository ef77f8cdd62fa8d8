//go:build unix

package bridge_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/internal/engine/flow"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/workflows"
)

var vendorCodec = converter.NewZlibCodec(converter.ZlibCodecOptions{AlwaysEncode: true})

// workEncoded starts a worker that encodes all its payloads.
func (v *vendorFlow) workEncoded() *vendorFlow {
	encoding, err := client.NewClientFromExisting(v.temporal, client.Options{DataConverter: converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), vendorCodec)})
	require.NoError(v.T, err)
	v.T.Cleanup(encoding.Close)
	v.temporal = encoding
	return v.work()
}

func TestAResultThatCannotBeReadIsFlaggedAndBlocksNothing(t *testing.T) {
	t.Parallel()
	v := newVendorFlow(t).workEncoded()
	id := v.Order("MID1").SubscriptionID
	assert.Regexp(t, "The start was done, but .* result .*codec_url", v.NeedsAttention(id))
	v.Update(id, "MID2")
	assert.Equal(t, []string{"MID2"}, v.Settles(id, models.Active).Plan.Outlets)
	v.Cease(id)
	v.Settles(id, models.Ceased)
	assert.Equal(t, "activate, modify, cease", v.told())
}

func TestAFailingCodecServerIsTriedAgainUntilLaterWorkWaits(t *testing.T) {
	t.Parallel()
	var down atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		converter.NewPayloadCodecHTTPHandler(vendorCodec).ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	v := newVendorFlow(t).workEncoded()
	v.Stop()
	v.Config.Backend.Workflow.CodecURL = config.NewSecret(server.URL)
	v.Start(bridge.Options{})
	failing := func(s *models.Subscription) bool { return len(s.Open) > 0 && s.Open[0].Failure != "" }

	down.Store(true)
	id := v.Order("MID1").SubscriptionID
	assert.Contains(t, v.Until(id, "a failure", failing).Open[0].Failure, "the codec server failed")
	down.Store(false)
	assert.Equal(t, "3", v.Settles(id, models.Active).Attributes["seats"])

	down.Store(true)
	v.Update(id, "MID2")
	v.Until(id, "a failure", failing)
	v.Cease(id)
	v.Settles(id, models.Ceased)
	assert.Equal(t, "activate, modify, cease", v.told())
}

func TestTheWaitForAVendorsWorkflowHasFewHeartbeatsAndOutlivesItsWorker(t *testing.T) {
	t.Parallel()
	address, wire := testenv.Wired(t, "grpc://"+testenv.Temporal(t))
	wired, err := url.Parse(address)
	require.NoError(t, err)
	v := newVendorFlow(t)
	v.Stop()
	direct := v.Config
	v.Config = new(*direct)
	v.Config.Temporal.Address = wired.Host
	v.Start(bridge.Options{})

	id := v.Order("MID1").SubscriptionID // Nobody works for the vendor yet.
	testenv.Until(t, "the wait to begin", func() bool {
		described, _ := v.temporal.DescribeWorkflowExecution(t.Context(), workflows.SubscriptionID(id), "")
		for _, activity := range described.GetPendingActivities() {
			if activity.GetActivityType().GetName() == flow.AwaitVendorActivity && activity.GetLastStartedTime() != nil {
				return assert.GreaterOrEqual(t, activity.GetActivityOptions().GetHeartbeatTimeout().AsDuration(), 100*time.Second)
			}
		}
		return false
	})
	wire.Close() // So the worker cannot hand its wait back.
	v.Stop()
	v.Config = direct
	v.Start(bridge.Options{})
	v.work().Settles(id, models.Active) // The test gives up sooner than the heartbeat's timeout.
}

func TestAttributesOfA202AreKeptAndGiveWayToThoseOfTheCompletion(t *testing.T) {
	t.Parallel()
	r := testrig.New(t)
	r.Backend.Answer(backend.Result{Later: true, Attributes: map[string]string{"tenant": "41", "url": "not yet"}}, nil)
	id := r.Order("MID1").SubscriptionID
	r.AsAdmin(http.MethodPost, "/v1/operations/"+r.Awaiting(id, models.Deferred)+"/complete", `{"attributes": {"url": "ready"}}`)
	assert.Equal(t, map[string]string{"tenant": "41", "url": "ready"}, r.Settles(id, models.Active).Attributes)
}
