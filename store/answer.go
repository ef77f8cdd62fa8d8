package store

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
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
	decided, first := s.waiters.add(receipt.OperationID)
	if first {
		go s.pollAnswers()
	}
	select {
	case <-decided:
	case <-ctx.Done():
	case <-time.After(time.Until(receipt.AnswerBy)):
	}
	s.waiters.remove(receipt.OperationID, decided)

	_, err := s.update(context.WithoutCancel(ctx), receipt.SubscriptionID, receipt.OperationID, func(e *edit) error {
		receipt = e.StopWaiting(e.Operation(receipt.OperationID))
		return nil
	})
	return receipt, err
}

// pollAnswers asks once for all the handlers that wait, for as long as any does.
func (s *Store) pollAnswers() {
	for {
		time.Sleep(answerPoll)
		waiting := s.waiters.operations()
		if len(waiting) == 0 {
			return
		}
		for some := range slices.Chunk(waiting, rowsPerStatement) {
			var decided []string
			_ = s.read(context.Background(), func(db *gorm.DB) error { // Each handler has its own deadline.
				return db.Table("operations").Where("id IN ? AND answer <> ''", some).Pluck("id", &decided).Error
			})
			for _, id := range decided {
				s.waiters.notify(id)
			}
		}
	}
}

// waiters are the handlers in this process that wait for the answer to an operation.
type waiters struct {
	mu          sync.Mutex
	byOperation map[string][]chan struct{}
	polled      bool
}

// add tells whether the caller must see to the polling.
func (w *waiters) add(id string) (decided chan struct{}, first bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byOperation == nil {
		w.byOperation = map[string][]chan struct{}{}
	}
	decided, first, w.polled = make(chan struct{}, 1), !w.polled, true
	w.byOperation[id] = append(w.byOperation[id], decided)
	return decided, first
}

func (w *waiters) remove(id string, decided chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.byOperation[id] = slices.DeleteFunc(w.byOperation[id], func(c chan struct{}) bool { return c == decided })
	if len(w.byOperation[id]) == 0 {
		delete(w.byOperation, id)
	}
}

// operations lists those waited for. An empty list ends the caller's turn at polling.
func (w *waiters) operations() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.polled = len(w.byOperation) > 0
	return slices.Collect(maps.Keys(w.byOperation))
}

func (w *waiters) any() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.byOperation) > 0
}

func (w *waiters) notify(id string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, decided := range w.byOperation[id] {
		jobs.Signal(decided)
	}
}
