package chaos

import (
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"pgregory.net/rapid"

	"github.com/gpmbridge/gpmbridge/bridge"
	"github.com/gpmbridge/gpmbridge/config"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/test/seeded"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/workflows"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestModelOfRandomOrdersAndFaults(t *testing.T) {
	w := newWitness()
	marketplace := testrig.NewEmulator(t, emulator.Config{OnReport: w.hear})
	r := testrig.Prepare(t, func(cfg *config.Config) {
		cfg.GPM.Locations[gpm.CZ], cfg.Backend.Timeout = testrig.LocationOf(marketplace), 300*time.Millisecond
	})
	var backendMood atomic.Value
	backendMood.Store(willing)
	w.mood = func() mood { return backendMood.Load().(mood) }
	r.Backend.AnswerBy(w.Provision)
	r.Start(bridge.Options{})
	m := market{ctx: t.Context(), gpm: marketplace, public: r.Service.URL, admin: r.Service.AdminURL}
	w.decide = func(id, verdict string) { post(m.ctx, m.admin, testrig.AdminToken, "/v1/operations/"+id+"/"+verdict) }
	temporal, err := client.Dial(client.Options{HostPort: r.Config.Temporal.Address, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	defer temporal.Close()

	outlet := rapid.SampledFrom([]string{"A", "B", "C", "D", unsellable})
	faults := rapid.SampledFrom([]emulator.Fault{
		{On: emulator.Orders, Effect: emulator.LoseReply}, {On: emulator.Orders, Effect: emulator.Repeat},
		{On: emulator.Reports, Effect: emulator.Fail}, {On: emulator.Reports, Effect: emulator.Throttle, Delay: time.Second},
		{On: emulator.Reports, Effect: emulator.LoseReply}, {On: emulator.Reports, Effect: emulator.Delay, Delay: 50 * time.Millisecond},
	})
	seeded.Check(t, 30, func(t *rapid.T) {
		lives := []*life{m.start("A", false)}
		pick := func() *life { return lives[rapid.IntRange(0, len(lives)-1).Draw(t, "subscription")] }
		fresh := func() bool { return rapid.Bool().Draw(t, "new RequestID on a retry") }
		update := func(*rapid.T) { pick().update(outlet.Draw(t, "outlet"), fresh()) }
		act := func(*rapid.T) {
			pick().act(rapid.SampledFrom([]string{"suspend", "pause", "resume", "retry", "dismiss", "cease"}).Draw(t, "action"))
		}
		t.Repeat(map[string]func(*rapid.T){
			"start":  func(*rapid.T) { lives = append(lives, m.start(outlet.Draw(t, "outlet"), fresh())) },
			"update": update, "update too": update, "act": act, "act too": act,
			"cease":  func(*rapid.T) { pick().cease(fresh()) },
			"repeat": func(*rapid.T) { pick().repeat() },
			"backend": func(*rapid.T) {
				backendMood.Store(rapid.SampledFrom([]mood{willing, later, failing, losingReply, hanging}).Draw(t, "mood"))
			},
			"gpm": func(*rapid.T) {
				fault := faults.Draw(t, "fault")
				fault.Times = rapid.IntRange(1, 2).Draw(t, "times")
				require.NoError(t, marketplace.AddFault(fault))
			},
			"revoke tokens": func(*rapid.T) { marketplace.RevokeTokens() },
			"terminate": func(*rapid.T) {
				_ = temporal.TerminateWorkflow(m.ctx, workflows.SubscriptionID(pick().id), "", "the model") // It may not be running.
			},
			"sync_wait": func(*rapid.T) {
				next := *r.Config
				next.Lifecycle.SyncWait = rapid.SampledFrom([]time.Duration{0, 15 * time.Millisecond, 200 * time.Millisecond}).Draw(t, "sync_wait")
				require.NoError(t, r.Service.Reload(func() (*config.Config, error) { return &next, nil }))
			},
		})

		backendMood.Store(willing)
		marketplace.ClearFaults()
		awaitRest(m.ctx, r.Store, lives, time.Minute)
		found, _, err := w.audit(m.ctx, r.Store, lives)
		require.NoError(t, err)
		require.Empty(t, found)
	})
}
