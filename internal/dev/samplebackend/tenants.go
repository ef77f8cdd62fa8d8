package samplebackend

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/models"
)

// A tenant is the app's side of one subscription.
type tenant struct {
	backend.Subscription
	Name      string
	Version   int64
	LastEvent models.Kind
}

// tenants need not outlast the process, since each event carries the whole target.
type tenants struct {
	mu   sync.Mutex
	byID map[string]tenant
}

func (a *app) provision(_ context.Context, event backend.Event) (backend.Result, error) {
	if a.broken.Load() {
		return backend.Result{}, errors.New("the sample backend was broken on purpose: mend it on its page")
	}
	if event.Kind != models.Cease && slices.Contains(event.Added.Capabilities, RefusedCapability) {
		return backend.Result{}, &backend.Refusal{Reason: "We no longer send faxes."}
	}
	return backend.Result{Attributes: map[string]string{"tenant": a.tenants.apply(event).Name}}, nil
}

// apply leaves a tenant as it is on a repeated or a late event.
func (t *tenants) apply(event backend.Event) tenant {
	t.mu.Lock()
	defer t.mu.Unlock()
	id := event.Subscription.ID
	if event.Version > t.byID[id].Version {
		short, _, _ := strings.Cut(id, "-")
		t.byID[id] = tenant{Subscription: event.Subscription, Name: "tenant-" + short, Version: event.Version, LastEvent: event.Kind}
	}
	return t.byID[id]
}

func (t *tenants) list() []tenant {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.SortedFunc(maps.Values(t.byID), func(a, b tenant) int { return strings.Compare(a.BusinessID+a.ID, b.BusinessID+b.ID) })
}
