package chaos

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/models"
)

// unsellable is an outlet that the backend refuses.
const unsellable = "UNSELLABLE"

// A mood is how the backend takes the next call.
type mood string

const (
	willing     mood = "works"
	later       mood = "answers later"
	failing     mood = "fails"
	losingReply mood = "loses its reply"
	hanging     mood = "hangs"
	slow        mood = "is slow"
)

// A witness is the vendor's backend, and also listens to GPM. It notes whatever breaks the promise.
// It knows nothing of how a call reaches it.
type witness struct {
	mood func() mood
	// decide calls the vendor API until it answers.
	decide func(operationID, verdict string)

	mu       sync.Mutex
	tenants  map[string]*tenant
	ceased   map[string]bool
	findings findings
}

type tenant struct {
	status     models.Status
	outlets    []string
	applied    int64
	seen       int64
	operations map[int64]string
	calls      int
}

// findings are by kind: lost, doubled or wrong.
type findings map[string][]string

func (f findings) add(kind, id, format string, args ...any) {
	f[kind] = append(f[kind], id+": "+fmt.Sprintf(format, args...))
}

func newWitness() *witness {
	return &witness{tenants: map[string]*tenant{}, ceased: map[string]bool{}, findings: findings{}}
}

func (w *witness) Provision(ctx context.Context, event backend.Event) (backend.Result, error) {
	w.arrive(event)
	mood := w.mood()
	if mood == hanging {
		// A caller that has given up may begin its next call before this end notices.
		w.leave(event)
		<-ctx.Done()
		return backend.Result{}, ctx.Err()
	}
	defer w.leave(event)
	time.Sleep(time.Millisecond) // Room for a second call to overlap.
	if mood == slow {
		time.Sleep(1200 * time.Millisecond) // It carries on even if its caller has gone.
	}

	refused := slices.Contains(event.Added.Outlets, unsellable) && event.Kind != models.Cease
	switch {
	case mood == failing:
		return backend.Result{}, errors.New("a fault")
	case mood == later && refused:
		go w.decide(event.OperationID, "reject")
		return backend.Result{Later: true}, nil
	case refused:
		return backend.Result{}, &backend.Refusal{Reason: "Not sold."}
	}
	w.apply(event)
	switch mood {
	case later:
		go w.decide(event.OperationID, "complete")
		return backend.Result{Later: true}, nil
	case losingReply:
		return backend.Result{}, errors.New("a lost reply")
	}
	return backend.Result{}, nil
}

func (w *witness) arrive(event backend.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	id := event.Subscription.ID
	if w.tenants[id] == nil {
		w.tenants[id] = &tenant{operations: map[int64]string{}}
	}
	t := w.tenants[id]
	if t.calls++; t.calls > 1 {
		w.findings.add("wrong", id, "two calls to the backend at once")
	}
	if event.Version < t.seen {
		w.findings.add("wrong", id, "the backend saw version %d after %d", event.Version, t.seen)
	}
	if known, ok := t.operations[event.Version]; ok && known != event.OperationID {
		w.findings.add("doubled", id, "version %d came under two operation ids", event.Version)
	}
	t.seen, t.operations[event.Version] = max(t.seen, event.Version), event.OperationID
}

func (w *witness) leave(event backend.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.tenants[event.Subscription.ID].calls--
}

func (w *witness) apply(event backend.Event) {
	w.mu.Lock()
	defer w.mu.Unlock()
	t := w.tenants[event.Subscription.ID]
	if event.Version <= t.applied {
		return
	}
	t.applied = event.Version
	if event.Kind == models.Activate || event.Kind == models.Modify {
		t.outlets = event.Subscription.Outlets
	}
	if event.Kind != models.Modify {
		t.status = statusAfter(string(event.Kind))
	}
}

func statusAfter(action string) models.Status {
	return map[string]models.Status{
		"activate": models.Active, "resume": models.Active, "suspend": models.Suspended, "pause": models.Paused, "cease": models.Ceased,
	}[action]
}

// hear is told of each report, also of one that GPM then refuses.
func (w *witness) hear(report emulator.Report) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if report.Status == emulator.Ceased {
		w.ceased[report.SubscriptionID] = true
	} else if w.ceased[report.SubscriptionID] {
		w.findings.add("wrong", report.SubscriptionID, "GPM heard %s after CEASED", report.Status)
	}
}

// post calls the vendor API at whichever address comes next, until one answers.
func post(ctx context.Context, address func() string, token, path string) int {
	for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
		request, _ := http.NewRequestWithContext(ctx, http.MethodPost, address()+path, strings.NewReader("{}"))
		request.Header.Set("Authorization", "Bearer "+token)
		if response, err := http.DefaultClient.Do(request); err == nil {
			_ = response.Body.Close()
			if response.StatusCode < http.StatusInternalServerError {
				return response.StatusCode
			}
		}
	}
	return 0
}
