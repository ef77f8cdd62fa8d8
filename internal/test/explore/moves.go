package main

import (
	"slices"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

// A cost is the bound that a move counts against.
type cost int

const (
	free cost = iota
	order
	action
	fault
	backup
	total
)

type budget [total + 1]int

// A move is one thing that can happen. Each is one transaction of the store's, at most.
type move struct {
	name    string
	cost    cost
	enabled func(*world) bool
	do      func(*world)
	// begins is set for the moves that make a subscription.
	begins bool
}

var moves = slices.Concat(startMoves(), gpmMoves(), reportMoves(), backendMoves(), actionMoves(), dateMoves(), troubleMoves())

func (w *world) allows(m *move) bool {
	affordable := m.cost == free || w.left[m.cost] > 0 && w.left[total] > 0
	return affordable && m.begins == (w.Ledger == nil) && (m.enabled == nil || m.enabled(w))
}

func (w *world) make(m *move) {
	if m.cost != free {
		w.left[m.cost]--
		w.left[total]--
	}
	m.do(w)
	w.commit()
	w.Now = w.Now.Add(tick)
}

// commit does what the store does after a rule.
func (w *world) commit() {
	w.Balance()
	w.checkLedger()
	w.Events = w.Events[:0]
}

func (w *world) wait(length time.Duration) { w.Now = w.Now.Add(length) }

func due(peer models.Peer, states ...models.DeliveryState) func(*world) bool {
	return func(w *world) bool { return slices.Contains(states, w.Delivery(peer).State) }
}

func attemptDue(peer models.Peer) func(*world) bool {
	return due(peer, models.DeliveryReady, models.DeliveryFailing, models.DeliveryExpedited)
}

var timePasses = &move{name: "a pause ends", do: func(w *world) { w.wait(aWhile) }, enabled: func(w *world) bool {
	return w.Delivery(models.PeerBackend).NotBefore.After(w.Now) || w.Delivery(models.PeerGPM).NotBefore.After(w.Now)
}}

var reconcile = &move{
	name: "reconciliation compares with GPM", cost: action, do: func(w *world) { w.Reconcile(w.listing()) },
	// The activity leaves a new status time to reach GPM.
	enabled: func(w *world) bool { return !w.gpm.Waits },
}

var outageEnds = []*move{endOutage(models.PeerBackend, "the backend"), endOutage(models.PeerGPM, "GPM")}

func endOutage(peer models.Peer, name string) *move {
	return &move{name: name + "'s outage ends", enabled: due(peer, models.DeliveryCircuitOpen), do: func(w *world) { w.MoveDelivery(peer, models.DeliveryReady) }}
}

func troubleMoves() []*move {
	all := append([]*move{
		timePasses, reconcile,
		{name: "the work is overdue", cost: fault, enabled: func(w *world) bool { return w.WaitingSince != nil && !w.Attention.Overdue }, do: func(w *world) { w.FlagOverdue(0) }},
		{name: "the row cannot be read for a while", cost: fault, enabled: func(w *world) bool { return w.WaitingSince != nil }, do: func(w *world) {
			w.FlagUnreadable("no key")
			w.commit()
			w.FlagUnreadable("")
		}},
		{name: "the process crashes", cost: fault, enabled: (*world).busy, do: (*world).crash},
		{name: "a backup is taken", cost: backup, do: func(w *world) {
			w.backup = w.clone()
			w.backup.backup = nil
			w.wait(aLongTime)
		}},
		{name: "the backup is restored, and recover compares it with GPM", enabled: (*world).mayRestore, do: func(w *world) { w.restore(true) }},
		{name: "the backup is restored, and GPM does not answer recover", cost: fault, enabled: (*world).mayRestore, do: func(w *world) { w.restore(false) }},
	}, outageEnds...)
	for peer, name := range []string{"the backend", "GPM"} {
		peer := models.Peer(peer)
		all = append(all,
			&move{name: "the circuit opens for " + name, cost: fault, enabled: attemptDue(peer), do: func(w *world) { w.MoveDelivery(peer, models.DeliveryCircuitOpen) }},
			&move{name: "it is the probe of " + name, enabled: due(peer, models.DeliveryCircuitOpen), do: func(w *world) { w.MoveDelivery(peer, models.DeliveryExpedited) }})
	}
	return all
}

func (w *world) busy() bool {
	return w.call != nil && !w.backend.WorkflowOpen || w.statement != nil || w.gpm.Waits
}

// crash loses all that is under way, and lasts until the leases have run out. The vendor's workflow runs on.
func (w *world) crash() {
	if w.statement = nil; !w.backend.WorkflowOpen {
		w.endCall()
	}
	w.gpm.OutOfTouch, w.gpm.Waits = w.gpm.OutOfTouch || w.gpm.Waits, false
	w.wait(2 * lease)
}

// mayRestore leaves out an open workflow of the vendor's, which recover says that it cannot see.
func (w *world) mayRestore() bool { return w.backup != nil && !w.backend.WorkflowOpen }

func (w *world) restore(compared bool) {
	w.crash()
	saved, now := w.backup.clone(), w.Now
	w.backend.Ahead = w.backend.version != saved.backend.version || w.backend.Status != saved.backend.Status || !w.backend.Plan.Equal(saved.backend.Plan)
	// recover takes CEASED for a cease that the backend has had, and cannot tell if GPM ended it on its own.
	w.backend.Ahead = w.backend.Ahead || w.gpm.Status == models.Ceased && saved.gpm.Status != models.Ceased
	w.gpm.OutOfTouch = w.gpm.OutOfTouch || w.gpm.Modified != saved.gpm.Modified
	w.Ledger, w.notes, w.backup, w.gpm.Last = saved.Ledger, saved.notes, nil, sent{}
	w.Now, w.Version, w.gpm.Uncompared = now, w.Version+1000, !compared
	for _, op := range w.Open {
		w.note(op.ID).Restored = true
	}
	w.Distrust()
	if w.commit(); compared {
		w.Recover(w.listing())
	} else if w.gpm.Status == models.Ceased && w.WaitingSince == nil {
		w.Recover(w.listing()) // The manual forbids starting before a settled subscription has been compared.
	}
	w.Balance()
	for _, op := range w.Open {
		w.note(op.ID).Undecided = op.Quarantined
	}
}
