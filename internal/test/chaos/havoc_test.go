package chaos

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/test/testenv"
	"github.com/gpmbridge/gpmbridge/workflows"
)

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
	// pages is whether a web page stands in for the backend's answers.
	pages atomic.Bool
	// secondIsBack ends the outage of the second product's backend.
	secondIsBack atomic.Bool
}

func (h *havoc) backendMood() mood {
	if spell, _ := h.mood.Load().(mood); spell != "" && rand.N(4) > 0 {
		return spell
	}
	if rand.N(10) == 0 && !*byWorkflow { // A workflow takes its time instead.
		return later
	}
	return willing
}

// wreak deals each kind of fault in a shuffled round, round after round until the lives are over, and then stops all faults.
func (h *havoc) wreak(living context.Context) {
	defer h.calm()
	faults := h.peerFaults()
	maps.Copy(faults, h.clusterFaults())
	for round := slices.Sorted(maps.Keys(faults)); ; {
		h.random.Shuffle(len(round), func(i, j int) { round[i], round[j] = round[j], round[i] })
		for i, name := range round {
			if living.Err() != nil {
				return
			}
			faults[name]()
			h.counts[name]++
			h.wait(200*time.Millisecond, time.Second)
			h.cluster.requireRunning(name)
			if i%3 == 2 { // So up to three overlap.
				h.calm()
			}
		}
	}
}

// peerFaults are the backend's and GPM's. They last until the next calm.
func (h *havoc) peerFaults() map[string]func() {
	faults := map[string]func(){
		"GPM revokes its tokens":             h.gpm.RevokeTokens,
		"the backend answers with web pages": func() { h.pages.Store(true) },
	}
	if *byWorkflow {
		delete(faults, "the backend answers with web pages")
	}
	for _, spell := range []mood{failing, hanging, losingReply, slow} {
		faults["the backend "+string(spell)] = func() { h.mood.Store(spell) }
	}
	for name, fault := range map[string]emulator.Fault{
		"GPM fails":                   {On: emulator.Reports, Effect: emulator.Fail},
		"GPM hangs":                   {On: emulator.Reports, Effect: emulator.Hang},
		"GPM throttles":               {On: emulator.Reports, Effect: emulator.Throttle, Delay: time.Second},
		"GPM answers with web pages":  {On: emulator.Reports, Effect: emulator.Page},
		"silent connections to GPM":   {On: emulator.Reports, Effect: emulator.Silence},
		"replies to reports are lost": {On: emulator.Reports, Effect: emulator.LoseReply},
		"replies to orders are lost":  {On: emulator.Orders, Effect: emulator.LoseReply},
		"orders come twice":           {On: emulator.Orders, Effect: emulator.Repeat},
	} {
		fault.Chance, fault.Times = 0.7, 30
		faults[name] = func() { require.NoError(h.t, h.gpm.AddFault(fault)) }
	}
	return faults
}

func (h *havoc) clusterFaults() map[string]func() {
	faults := map[string]func(){"a wave of terminations": h.terminate, "a read-only database": h.failOver}
	if *alone {
		faults = h.standaloneFaults()
	}
	for name, servers := range h.cluster.servers {
		one := func() server { return servers[h.random.IntN(len(servers))] }
		faults["SIGKILL of "+name] = func() { h.kill(one()) }
		if name != "PostgreSQL" { // Its sessions are processes of their own, and would carry on.
			faults["SIGSTOP of "+name] = func() { h.freeze(one()) }
			faults["starvation of "+name] = func() { h.starve(one()) }
		}
		if name == replica || name == worker || name == standalone {
			faults["SIGTERM of "+name] = func() { h.stopGracefully(one()) }
		}
	}
	for peer, wires := range h.cluster.wires {
		faults["silent connections to "+peer] = func() { wires[h.random.IntN(len(wires))].Silence() }
		faults["latency to "+peer] = func() {
			for _, w := range wires {
				w.Delay(time.Duration(20+h.random.IntN(80)) * time.Millisecond)
			}
		}
	}
	return faults
}

func (h *havoc) calm() {
	h.mood.Store(mood(""))
	h.pages.Store(false)
	h.gpm.ClearFaults()
	for _, wires := range h.cluster.wires {
		for _, w := range wires {
			w.Delay(0)
		}
	}
}

func (h *havoc) wait(least, most time.Duration) {
	time.Sleep(least + time.Duration(h.random.Int64N(int64(most-least))))
}

func (h *havoc) kill(s server) {
	s.Stop(syscall.SIGKILL)
	h.wait(0, 1500*time.Millisecond)
	require.NoError(h.t, s.Start())
}

// stopGracefully makes the backend slow first, so that the stop finds calls under way.
func (h *havoc) stopGracefully(s server) {
	h.mood.Store(slow)
	time.Sleep(500 * time.Millisecond)
	assert.Zero(h.t, s.Stop(syscall.SIGTERM), "the exit status of a graceful stop")
	require.NoError(h.t, s.Start())
}

// freeze often outlasts a call's lease, and the time for which PostgreSQL lets a transaction idle.
func (h *havoc) freeze(s server) {
	require.NoError(h.t, s.Signal(syscall.SIGSTOP))
	h.wait(time.Second, 8*time.Second)
	require.NoError(h.t, s.Signal(syscall.SIGCONT))
}

// starve leaves a process a fifteenth of the time, as on a machine with fifteen times more load than cores.
func (h *havoc) starve(s server) {
	for range 4 + h.random.IntN(16) {
		require.NoError(h.t, s.Signal(syscall.SIGSTOP))
		h.wait(140*time.Millisecond, 420*time.Millisecond)
		require.NoError(h.t, s.Signal(syscall.SIGCONT))
		time.Sleep(20 * time.Millisecond)
	}
}

func (h *havoc) failOver() {
	testenv.SetReadOnly(h.t, h.cluster.database, true)
	h.wait(time.Second, 4*time.Second)
	testenv.SetReadOnly(h.t, h.cluster.database, false)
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
