package testrig

import (
	"context"
	"slices"
	"sync"

	"github.com/gpmbridge/gpmbridge/backend"
	"github.com/gpmbridge/gpmbridge/models"
)

// A Backend notes each event, and answers as the test last told it to. At first that is "done".
type Backend struct {
	mu     sync.Mutex
	answer backend.ProvisionerFunc
	events []backend.Event
}

// Provision implements [backend.Provisioner].
func (b *Backend) Provision(ctx context.Context, event backend.Event) (backend.Result, error) {
	b.mu.Lock()
	b.events = append(b.events, event)
	answer := b.answer
	b.mu.Unlock()
	if answer == nil {
		return backend.Result{}, nil
	}
	return answer(ctx, event)
}

// AnswerBy has a function answer from now on.
func (b *Backend) AnswerBy(answer backend.ProvisionerFunc) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.answer = answer
}

// Answer gives every event the same answer from now on.
func (b *Backend) Answer(result backend.Result, err error) {
	b.AnswerBy(func(context.Context, backend.Event) (backend.Result, error) { return result, err })
}

// Events returns each delivery for a subscription, in the order in which they came.
func (b *Backend) Events(subscriptionID string) []backend.Event {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(b.events), func(event backend.Event) bool { return event.Subscription.ID != subscriptionID })
}

// Kinds returns the kind of each operation that reached the backend, counting its retries as one.
func (b *Backend) Kinds(subscriptionID string) (kinds []models.Kind) {
	sameOperation := func(a, b backend.Event) bool { return a.OperationID == b.OperationID }
	for _, event := range slices.CompactFunc(b.Events(subscriptionID), sameOperation) {
		kinds = append(kinds, event.Kind)
	}
	return kinds
}
