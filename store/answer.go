package store

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/gpmbridge/gpmbridge/models"
)

// answerPoll is how soon a handler sees an answer that a worker in another process chose.
const answerPoll = 50 * time.Millisecond

// AwaitAnswer waits until the receipt's answer is decided. At the receipt's deadline,
// or when ctx ends, it decides on "accepted", unless the workflow stored its choice first.
func (s *Store) AwaitAnswer(ctx context.Context, receipt models.Receipt) (models.Receipt, error) {
	if receipt.Answer != models.AnswerUndecided {
		return receipt, nil
	}
	s.watchOperation(ctx, receipt)
	_, err := s.update(context.WithoutCancel(ctx), receipt.SubscriptionID, receipt.OperationID, func(e *edit) error {
		receipt = e.StopWaiting(e.Operation(receipt.OperationID))
		return nil
	})
	return receipt, err
}

func (s *Store) watchOperation(ctx context.Context, receipt models.Receipt) {
	ctx, cancel := context.WithDeadline(ctx, receipt.AnswerBy)
	defer cancel()
	changed, stop := s.watchers.watch(receipt.SubscriptionID)
	defer stop()
	poll := time.NewTicker(answerPoll)
	defer poll.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-changed:
		case <-poll.C:
		}
		// Cancelling a query costs its connection, so this one is left to finish.
		op, err := s.Operation(context.WithoutCancel(ctx), receipt.OperationID)
		if err == nil && op.Answer != models.AnswerUndecided {
			return
		}
	}
}

// watchers are the handlers in this process that wait on a subscription.
type watchers struct {
	mu             sync.Mutex
	bySubscription map[string][]chan struct{}
}

func (w *watchers) watch(id string) (changed <-chan struct{}, stop func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.bySubscription == nil {
		w.bySubscription = map[string][]chan struct{}{}
	}
	own := make(chan struct{}, 1)
	w.bySubscription[id] = append(w.bySubscription[id], own)
	return own, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.bySubscription[id] = slices.DeleteFunc(w.bySubscription[id], func(c chan struct{}) bool { return c == own })
		if len(w.bySubscription[id]) == 0 {
			delete(w.bySubscription, id)
		}
	}
}

func (w *watchers) notify(id string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, changed := range w.bySubscription[id] {
		nudge(changed)
	}
}

func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
