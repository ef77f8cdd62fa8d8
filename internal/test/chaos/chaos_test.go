package chaos

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"golang.org/x/sync/errgroup"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/store"
	"github.com/gpmbridge/gpmbridge/workflows"
)

var (
	seed          = flag.Uint64("seed", 1, "fixes each subscription's orders and the sequence of faults, though not how they interleave; 0 picks one")
	subscriptions = flag.Int("subscriptions", 60, "how many go through their lives")
)

const livesAtOnce = 40

func TestChaos(t *testing.T) {
	if *seed == 0 {
		*seed = rand.Uint64N(1e6) + 1
	}
	fmt.Printf("seed %d, %d subscriptions\n", *seed, *subscriptions)
	w := newWitness()
	handler, err := backend.NewHandler(w, testrig.WebhookSecret)
	require.NoError(t, err)
	webhook := httptest.NewServer(handler)
	t.Cleanup(webhook.Close)
	h := &havoc{t: t, random: rand.New(rand.NewPCG(*seed, 0)), gpm: testrig.NewEmulator(t, emulator.Config{OnReport: w.hear}), counts: map[string]int{}}
	h.cluster = startCluster(t, h.gpm.URL(), webhook.URL)
	h.temporal, err = client.NewLazyClient(client.Options{HostPort: h.cluster.temporal, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	defer h.temporal.Close()

	either := func(addresses []string) func() string {
		return func() string { return addresses[rand.N(len(addresses))] }
	}
	m := market{ctx: t.Context(), gpm: h.gpm, public: either(h.cluster.public), admin: either(h.cluster.admin)}
	w.mood = h.backendMood
	w.decide = func(id, verdict string) { post(m.ctx, m.admin, testrig.AdminToken, "/v1/operations/"+id+"/"+verdict) }

	lives := make([]*life, *subscriptions)
	living, allLived := context.WithCancel(t.Context())
	go func() {
		defer allLived()
		var group errgroup.Group
		group.SetLimit(livesAtOnce)
		for i := range lives {
			group.Go(func() error {
				lives[i] = live(m, rand.New(rand.NewPCG(*seed, uint64(i+1))), &h.recent)
				return nil
			})
		}
		_ = group.Wait() // None fails.
	}()
	h.wreak(living)

	db, err := store.Open(t.Context(), store.Config{URL: h.cluster.database})
	require.NoError(t, err)
	defer db.Close()
	awaitRest(t.Context(), db, lives, 90*time.Second)
	found, needAttention, err := w.audit(t.Context(), db, lives)
	require.NoError(t, err)

	for _, fault := range slices.Sorted(maps.Keys(h.counts)) {
		fmt.Printf("%5d × %s\n", h.counts[fault], fault)
	}
	fmt.Printf("seed %d: lost %d, doubled %d, wrong %d; %d need attention after a refusal\n",
		*seed, len(found["lost"]), len(found["doubled"]), len(found["wrong"]), needAttention)
	for kind, list := range found {
		for _, finding := range list[:min(len(list), 10)] {
			t.Errorf("%s: %s", kind, finding)
		}
	}
}

// live takes one subscription through a few random requests, without waiting for any to finish.
func live(m market, random *rand.Rand, recent *sync.Map) *life {
	outlet := func() string {
		if random.IntN(15) == 0 {
			return unsellable
		}
		return fmt.Sprint("MID", random.IntN(5))
	}
	l := m.start(outlet(), random.IntN(2) == 0)
	recent.Store(random.IntN(livesAtOnce), l.id)
	for range random.IntN(6) {
		time.Sleep(time.Duration(random.IntN(2000)) * time.Millisecond)
		switch move := random.IntN(10); {
		case move < 4:
			l.update(outlet(), random.IntN(2) == 0)
		case move < 5:
			l.repeat()
		default:
			l.act([]string{"suspend", "pause", "resume", "retry", "dismiss"}[random.IntN(5)])
		}
	}
	if ending := random.IntN(10); ending < 3 {
		l.cease(random.IntN(2) == 0)
	} else if ending < 4 {
		l.act("cease")
	}
	return l
}

// havoc injects the faults.
type havoc struct {
	t        *testing.T
	random   *rand.Rand
	cluster  *cluster
	gpm      *emulator.Emulator
	temporal client.Client
	counts   map[string]int
	// recent holds the ids of some subscriptions that were started lately.
	recent sync.Map
	mood   atomic.Value
}

func (h *havoc) backendMood() mood {
	if spell, _ := h.mood.Load().(mood); spell != "" && rand.N(4) > 0 {
		return spell
	}
	if rand.N(10) == 0 {
		return later
	}
	return willing
}

// wreak deals each kind of fault in a shuffled round, round after round until the lives are over, and then stops all faults.
func (h *havoc) wreak(living context.Context) {
	faults := map[string]func(){"a wave of terminations": h.terminate, "GPM revokes its tokens": h.gpm.RevokeTokens}
	for name, servers := range h.cluster.servers {
		faults["SIGKILL of "+name] = func() { h.restart(servers[h.random.IntN(len(servers))]) }
	}
	for _, spell := range []mood{failing, hanging, losingReply} {
		faults["the backend "+string(spell)] = func() { h.mood.Store(spell) }
	}
	for name, fault := range map[string]emulator.Fault{
		"GPM fails":                   {On: emulator.Reports, Effect: emulator.Fail},
		"GPM hangs":                   {On: emulator.Reports, Effect: emulator.Hang},
		"GPM throttles":               {On: emulator.Reports, Effect: emulator.Throttle, Delay: time.Second},
		"replies to reports are lost": {On: emulator.Reports, Effect: emulator.LoseReply},
		"replies to orders are lost":  {On: emulator.Orders, Effect: emulator.LoseReply},
		"orders come twice":           {On: emulator.Orders, Effect: emulator.Repeat},
	} {
		fault.Chance, fault.Times = 0.7, 30
		faults[name] = func() { require.NoError(h.t, h.gpm.AddFault(fault)) }
	}

	for round := slices.Sorted(maps.Keys(faults)); living.Err() == nil; {
		h.random.Shuffle(len(round), func(i, j int) { round[i], round[j] = round[j], round[i] })
		for i, name := range round {
			faults[name]()
			h.counts[name]++
			time.Sleep(time.Duration(200+h.random.IntN(800)) * time.Millisecond)
			if i%3 == 2 { // So up to three overlap.
				h.calm()
			}
		}
	}
	h.calm()
}

func (h *havoc) calm() {
	h.mood.Store(mood(""))
	h.gpm.ClearFaults()
}

func (h *havoc) restart(s server) {
	s.Kill()
	time.Sleep(time.Duration(h.random.IntN(1500)) * time.Millisecond)
	require.NoError(h.t, s.Start())
}

// terminate makes the backend fail first, so that the workflows it ends have work that only the sweep will find.
func (h *havoc) terminate() {
	h.mood.Store(failing)
	time.Sleep(time.Second)
	ctx, cancel := context.WithTimeout(h.t.Context(), 3*time.Second)
	defer cancel()
	for _, id := range h.recent.Range {
		if h.temporal.TerminateWorkflow(ctx, workflows.SubscriptionID(id.(string)), "", "chaos") == nil {
			h.counts["one workflow terminated"]++
		}
	}
}
