package chaos

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"golang.org/x/sync/errgroup"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testrig"
	"github.com/gpmbridge/gpmbridge/store"
)

var (
	seed          = flag.Uint64("seed", 1, "fixes each subscription's orders and the sequence of faults, though not how they interleave; 0 picks one")
	subscriptions = flag.Int("subscriptions", 60, "how many go through their lives")
	byWorkflow    = flag.Bool("workflow", false, "have the backend be a Temporal workflow, and not a webhook")
	alone         = flag.Bool("standalone", false, "run gpmbridge-standalone on SQLite, and not a cluster")
	twoProducts   = flag.Bool("products", false, "sell a second product, whose backend is down until all lives are over")
	livesAtOnce   = flag.Int("at-once", 0, "how many of them at a time; 0 means a fiftieth, and at least 40")
)

func TestChaos(t *testing.T) {
	if *seed == 0 {
		*seed = rand.Uint64N(1e6) + 1
	}
	fmt.Printf("seed %d, %d subscriptions\n", *seed, *subscriptions)
	if *livesAtOnce == 0 {
		*livesAtOnce = max(40, *subscriptions/50)
	}
	w := newWitness()
	h := &havoc{t: t, random: rand.New(rand.NewPCG(*seed, 0)), gpm: testrig.NewEmulator(t, emulator.Config{OnReport: w.hear}), counts: map[string]int{}}
	w.mood = h.backendMood
	h.start(w)

	either := func(addresses []string) func() string {
		return func() string { return addresses[rand.N(len(addresses))] }
	}
	m := market{ctx: t.Context(), gpm: h.gpm, public: either(h.cluster.public), admin: either(h.cluster.admin)}
	w.decide = func(id, verdict string) { post(m.ctx, m.admin, testrig.AdminToken, "/v1/operations/"+id+"/"+verdict) }

	lives := make([]*life, *subscriptions)
	living, allLived := context.WithCancel(t.Context())
	go func() {
		defer allLived()
		var group errgroup.Group
		group.SetLimit(*livesAtOnce)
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
	if *twoProducts {
		h.endLongOutage(db, lives)
	}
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

func (h *havoc) start(w *witness) {
	if *alone {
		if *byWorkflow {
			h.t.Skip("gpmbridge-standalone refuses a workflow as the backend")
		}
		h.cluster = prepareStandalone(h.t)
		h.cluster.startStandalone(h.gpm.URL(), h.webhookTo(w))
		return
	}
	h.cluster = startCluster(h.t)
	var err error
	h.temporal, err = client.NewLazyClient(client.Options{HostPort: h.cluster.temporal, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(h.t, err)
	h.t.Cleanup(h.temporal.Close)
	if *byWorkflow {
		h.cluster.startService(h.gpm.URL(), h.workflowTo(w))
	} else {
		h.cluster.startService(h.gpm.URL(), h.webhookTo(w))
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
	recent.Store(random.IntN(*livesAtOnce), l.id)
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
