package emulator

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"
)

// Target is a kind of call.
type Target string

// The kinds of call.
const (
	Orders  Target = "orders"  // Start, update and cease, sent to the partner.
	Reports Target = "reports" // Status reports.
	API     Target = "api"     // The merchant, profile and sandbox routes.
	Tokens  Target = "tokens"  // The token endpoint.
	Keys    Target = "keys"    // The published keys.
	Logins  Target = "logins"  // A browser's visit to the OIDC login.
)

// Effect is what a fault does to a call.
type Effect string

// The effects of a fault.
const (
	Fail        Effect = "fail"          // Answers Fault.Status. Not for orders.
	Throttle    Effect = "throttle"      // Answers 429, with Fault.Delay as Retry-After. Not for orders.
	Delay       Effect = "delay"         // Holds the call for Fault.Delay.
	Hang        Effect = "hang"          // Holds the call until its sender gives up or faults are cleared, then loses it.
	LoseCall    Effect = "lose-call"     // The call never arrives.
	LoseReply   Effect = "lose-reply"    // The call is carried out, and its sender never learns that.
	Repeat      Effect = "repeat"        // Sends an order twice, with the same RequestID.
	RepeatNewID Effect = "repeat-new-id" // Loses the reply to an order, and sends it again with another RequestID.

	Page         Effect = "page"          // Answers with a web page and Fault.Status, by default 200, as a proxy might. Not for orders.
	Silence      Effect = "silence"       // Like Hang, but only on connections that are open already. Not for orders.
	Strand       Effect = "strand"        // Loses an update or a cease, while GPM shows MODIFYING or CEASING for it.
	ExpireLogin  Effect = "expire-login"  // Sends the browser back with a request for a fresh login.
	UnknownScope Effect = "unknown-scope" // Refuses a request for a token that names the sandbox's scope.
	RawBasic     Effect = "raw-basic"     // Does not percent-decode Basic credentials.
)

func allTargets() []Target { return []Target{Reports, Orders, API, Tokens, Keys, Logins} }

func allEffects() []Effect {
	return []Effect{Fail, Throttle, Delay, Hang, LoseCall, LoseReply, Repeat, RepeatNewID, Page, Silence, Strand, ExpireLogin, UnknownScope, RawBasic}
}

// only is the one kind of call that an effect is for, if it is not general.
func (e Effect) only() Target {
	switch e {
	case Repeat, RepeatNewID, Strand:
		return Orders
	case UnknownScope, RawBasic:
		return Tokens
	case ExpireLogin:
		return Logins
	}
	return ""
}

// Fault spoils calls of one kind. Where several could apply to a call, the oldest does.
type Fault struct {
	On     Target
	Effect Effect
	// Status is the answer of Fail, by default 503, or of Page.
	Status int
	Delay  time.Duration
	// Times ends the fault after so many calls; 0 leaves it on until ClearFaults.
	Times int
	// Chance is the share of calls that it hits, up to 1; 0 also means all.
	Chance float64
	// SubscriptionID narrows a fault on reports to those of one subscription.
	SubscriptionID string
}

func (f Fault) check() error {
	switch {
	case !slices.Contains(allTargets(), f.On):
		return fmt.Errorf("a fault is on one of %v, not %q", allTargets(), f.On)
	case !slices.Contains(allEffects(), f.Effect):
		return fmt.Errorf("a fault's effect is one of %v, not %q", allEffects(), f.Effect)
	case f.On == Orders && slices.Contains([]Effect{Fail, Throttle, Page, Silence}, f.Effect):
		return fmt.Errorf("%s cannot apply to orders, because it is the partner that answers them", f.Effect)
	case f.Effect.only() != "" && f.Effect.only() != f.On:
		return fmt.Errorf("%s applies only to %s", f.Effect, f.Effect.only())
	case f.On == Logins && f.Effect != ExpireLogin:
		return fmt.Errorf("logins take only %s", ExpireLogin)
	case f.SubscriptionID != "" && f.On != Reports:
		return errors.New("only a fault on reports can name a subscription")
	case f.Status != 0 && (f.Status < 400 || f.Status > 599) && (f.Effect != Page || f.Status != http.StatusOK):
		return fmt.Errorf("a fault's status is from 400 to 599, not %d", f.Status)
	case f.Delay < 0 || (f.Effect == Delay && f.Delay == 0):
		return errors.New("a fault's delay must be more than zero, such as 2s")
	case f.Times < 0:
		return errors.New("a fault's times cannot be negative")
	case !(f.Chance >= 0 && f.Chance <= 1):
		return errors.New("a fault's chance is from 0 to 1")
	}
	return nil
}

// AddFault turns a fault on, or says why it makes no sense.
func (e *Emulator) AddFault(f Fault) error {
	if err := f.check(); err != nil {
		return err
	}
	e.faults.mu.Lock()
	defer e.faults.mu.Unlock()
	e.faults.active = append(e.faults.active, f)
	if f.Effect == Silence {
		e.faults.silenced = time.Now()
	}
	return nil
}

// Faults returns the faults that are on, each with the Times that it has left.
func (e *Emulator) Faults() []Fault {
	e.faults.mu.Lock()
	defer e.faults.mu.Unlock()
	return slices.Clone(e.faults.active)
}

// ClearFaults turns all faults off, and drops the calls that hang.
func (e *Emulator) ClearFaults() {
	e.faults.mu.Lock()
	defer e.faults.mu.Unlock()
	close(e.faults.cleared)
	e.faults.active, e.faults.cleared = nil, make(chan struct{})
}
