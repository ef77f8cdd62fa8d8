package emulator

import (
	"strings"
	"sync"
	"time"
)

const (
	keptCalls  = 500
	maxExcerpt = 4096
)

// Call is one exchange between the emulator and the partner. Orders went out; all others came in.
type Call struct {
	At        time.Time `json:"at"`
	Target    Target    `json:"target"`
	Method    string    `json:"method"`
	Path      string    `json:"path"`
	RequestID string    `json:"request_id"`
	// Request and Reply are the first 4 KiB of each body. They are empty for the realm's routes.
	Request string `json:"request,omitempty"`
	Reply   string `json:"reply,omitempty"`
	// Status is 0 if there was no answer.
	Status int    `json:"status"`
	Fault  Effect `json:"fault,omitempty"`
	// Error says why an order got no answer.
	Error string `json:"error,omitempty"`
}

// Calls returns the last 500 calls, oldest first.
func (e *Emulator) Calls() []Call {
	e.calls.mu.Lock()
	defer e.calls.mu.Unlock()
	return append([]Call{}, e.calls.recent[max(0, len(e.calls.recent)-keptCalls):]...)
}

// CallCount counts all calls of one kind since the emulator started, failed ones too.
func (e *Emulator) CallCount(target Target) int {
	e.calls.mu.Lock()
	defer e.calls.mu.Unlock()
	return e.calls.counts[target]
}

type callLog struct {
	mu     sync.Mutex
	recent []Call
	counts map[Target]int
}

func (l *callLog) add(call Call) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.counts == nil {
		l.counts = map[Target]int{}
	}
	l.counts[call.Target]++
	if len(l.recent) == 2*keptCalls {
		l.recent = append(l.recent[:0], l.recent[keptCalls:]...)
	}
	l.recent = append(l.recent, call)
}

func excerpt(body []byte) string {
	if len(body) > maxExcerpt {
		return strings.ToValidUTF8(string(body[:maxExcerpt]), "") + "…"
	}
	return string(body)
}
