package emulator

import (
	"context"
	"net/http"
	"time"

	"github.com/google/uuid"
)

const (
	deliveryTries = 10
	firstRetry    = 250 * time.Millisecond
	slowestRetry  = 10 * time.Second
)

type sender func(context.Context, Order) (Answer, error)

// senderFor knows the operations by the sandbox's names.
func (e *Emulator) senderFor(operation string) (sender, bool) {
	send, known := map[string]sender{"ADD": e.Start, "MODIFY": e.Update, "REMOVE": e.Cease}[operation]
	return send, known
}

// deliver sends an order in the background, and returns its id. While the partner gives no answer, 429 or 5xx, it
// sends it again with the same RequestID, for about 45 seconds.
func (e *Emulator) deliver(send sender, order Order) string {
	order.RequestID, order.origin = uuid.NewString(), uuid.NewString()
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.life.Err() != nil {
		return order.origin
	}
	e.deliveries.Go(func() {
		for try := range deliveryTries {
			answer, _ := send(e.life, order) // The error is in the log of calls.
			final := answer.Status != 0 && answer.Status != http.StatusTooManyRequests && answer.Status < 500
			if final || !e.pause(e.life, min(firstRetry<<try, slowestRetry)) {
				return
			}
		}
	})
	return order.origin
}
