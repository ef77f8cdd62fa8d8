// A whole backend for gpmbridge: WEBHOOK_SECRET=whsec_… go run ./examples/go
package main

import (
	"cmp"
	"context"
	"log"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/models"
)

type tenant struct {
	version int64
	plan    models.Plan
	enabled bool
}

// tenants stands in for your database.
type tenants struct {
	mu   sync.Mutex
	byID map[string]tenant
}

// Provision brings a tenant to the event's target. To refuse an order, return a *backend.Refusal.
func (t *tenants) Provision(_ context.Context, event backend.Event) (backend.Result, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	id := event.Subscription.ID
	// A repeated or a late event changes nothing, and gets the same answer.
	if current := t.byID[id]; event.Version > current.version {
		current.version, current.plan = event.Version, event.Subscription.Plan
		if event.Kind != models.Modify { // A change leaves a suspended tenant suspended.
			current.enabled = event.Kind == models.Activate || event.Kind == models.Resume
		}
		t.byID[id] = current
		log.Printf("subscription.%s %s: %d outlets, enabled: %t", event.Kind, id, len(current.plan.Outlets), current.enabled)
	}
	return backend.Result{Attributes: map[string]string{"account": "go-" + id}}, nil
}

func main() {
	webhook, err := backend.NewHandler(&tenants{byID: map[string]tenant{}}, os.Getenv("WEBHOOK_SECRET"))
	if err != nil {
		log.Fatalf("WEBHOOK_SECRET: %v", err)
	}
	mux := http.NewServeMux()
	mux.Handle("/gpm/events", webhook)
	server := &http.Server{Addr: "127.0.0.1:" + cmp.Or(os.Getenv("PORT"), "3000"), Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	log.Printf("Listening on http://%s/gpm/events", server.Addr)
	log.Fatal(server.ListenAndServe())
}
