package bridge_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/models"
)

func withSignIn(cfg *config.Config) {
	cfg.PublicURL = "https://vendor.test"
	cfg.SSO = &config.SSO{
		AppURL: "https://app.test/", Location: gpm.CZ, Simple: true,
		Keys: []config.SSOKey{{CAuth: emulator.DefaultCauth, Key: config.NewSecret(emulator.DefaultClaimsKey)}},
	}
}

func TestTheFrontDoorForgivesSlashesAndKeepsGPMsRoom(t *testing.T) {
	t.Parallel()
	r := testrig.New(t, withSignIn, func(cfg *config.Config) { cfg.MaxInFlight = 2 })
	for _, path := range []string{"/sso/landing", "/sso/discovery", "/subscriptions", "/elsewhere"} {
		for range 3 {
			visitor, err := net.Dial("tcp", strings.TrimPrefix(r.Service.URL(), "http://"))
			require.NoError(t, err)
			t.Cleanup(func() { _ = visitor.Close() })
			fmt.Fprintf(visitor, "POST %s HTTP/1.1\r\nHost: x\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: 99\r\n\r\nx", path)
		}
	}
	for _, listener := range []string{r.Service.URL(), r.Service.AdminURL()} {
		for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodOptions} {
			for _, path := range []string{"/healthz", "/readyz", "//readyz/"} {
				assert.Equal(t, http.StatusOK, r.Send(method, listener+path, "", "").Status, "%s %s", method, path)
			}
		}
	}
	id := r.Active()
	assert.Equal(t, http.StatusCreated, r.AsGPM(http.MethodDelete, "//subscriptions//"+id+"/", "").Status)
	assert.Equal(t, http.StatusOK, r.AsAdmin(http.MethodGet, "//v1/subscriptions", "").Status)
	assert.Equal(t, http.StatusBadRequest, r.Send(http.MethodGet, r.Service.URL()+"//sso/callback", "", "").Status, "sign-in has room too")
	assert.Equal(t, http.StatusNotFound, r.Send(http.MethodGet, r.Service.URL()+"/metrics", "", "").Status)
}

func TestARollingRestartUnderLoadFailsNoOrder(t *testing.T) {
	t.Parallel()
	old := testrig.New(t, func(cfg *config.Config) { cfg.Drain = 8 * time.Second })
	next := testrig.Prepare(t, func(cfg *config.Config) { *cfg = *old.Config; cfg.Drain = 0 })
	next.Start(bridge.Options{Role: bridge.NoWorker})

	// Like a balancer of TCP, this moves only new connections. One that is kept alive stays with its process.
	var target atomic.Value
	target.Store(old.Service.URL())
	client := http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 4, DialContext: func(_ context.Context, network, _ string) (net.Conn, error) {
		return net.Dial(network, strings.TrimPrefix(target.Load().(string), "http://"))
	}}}
	var sent atomic.Int64
	var stopped atomic.Bool
	var load sync.WaitGroup
	defer load.Wait()
	defer stopped.Store(true)
	id := old.Active()
	for range 4 {
		load.Go(func() {
			for ; !stopped.Load(); time.Sleep(10 * time.Millisecond) {
				// A repeated change keeps the connections busy, and leaves the worker little to do.
				request, _ := http.NewRequest(http.MethodPut, "http://balancer.test/subscriptions/"+id, strings.NewReader(`{"offer_id": "another"}`))
				request.Header.Set("Authorization", "Bearer "+old.GPM.CallerToken())
				request.Header.Set("RequestID", "the-change")
				response, err := client.Do(request)
				if !assert.NoError(t, err) {
					return
				}
				_, _ = io.Copy(io.Discard, response.Body)
				assert.NoError(t, response.Body.Close())
				assert.Less(t, response.StatusCode, 300)
				sent.Add(1)
			}
		})
	}
	moreOrders := func() {
		before := sent.Load()
		testenv.Until(t, "more orders", func() bool { return sent.Load() > before+8 })
	}
	moreOrders()

	load.Go(old.Stop)
	for _, listener := range []string{old.Service.URL(), old.Service.AdminURL()} {
		testenv.Until(t, "/readyz to fail", func() bool { return old.Send(http.MethodHead, listener+"/readyz", "", "").Status == 503 })
	}
	late := old.Order()
	running, err := http.Get(old.Service.URL() + "/healthz")
	require.NoError(t, err)
	require.NoError(t, running.Body.Close())
	assert.Equal(t, http.StatusOK, running.StatusCode)
	assert.True(t, running.Close, "callers are told to drop their connections")
	moreOrders()
	target.Store(next.Service.URL())
	next.Until(late.SubscriptionID, "the draining process, which alone has a worker, to carry an order out",
		func(s *models.Subscription) bool { return s.Status == models.Active })
	old.Stop()
	moreOrders()
}
