package notices

import (
	"context"
	"time"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
)

// alertFor is how long a notice that was given up counts in the metric.
const alertFor = time.Hour

// A Backlog is what one receiver has not accepted.
type Backlog struct {
	Receiver *Receiver
	// Failing notices are being tried again. GivenUp are those of the last week.
	Failing, GivenUp int
	// Failure and Refusal are the newest cause of each.
	Failure, Refusal string

	justGivenUp int
}

// Backlogs has one for each receiver.
func Backlogs(ctx context.Context, db tables.DB, receivers []*Receiver) ([]Backlog, error) {
	queues, err := readOutbox(ctx, db)
	return backlogs(queues, receivers), err
}

func backlogs(queues map[string]queue, receivers []*Receiver) []Backlog {
	all := make([]Backlog, len(receivers))
	for i, r := range receivers {
		b := Backlog{Receiver: r}
		for _, m := range queues[r.key] {
			if m.Failure != "" && m.State != givenUp {
				b.Failing, b.Failure = b.Failing+1, m.Failure
			}
			if m.Refusal != "" {
				b.GivenUp, b.Refusal = b.GivenUp+1, m.Refusal
			}
			if m.State == givenUp && time.Since(m.DueAt) < alertFor {
				b.justGivenUp++
			}
		}
		all[i] = b
	}
	return all
}

func (n *Notifier) measure(backlogs []Backlog) {
	var failing, justGivenUp int
	for _, b := range backlogs {
		failing, justGivenUp = failing+b.Failing, justGivenUp+b.justGivenUp
	}
	n.undelivered.WithLabelValues("failing").Set(float64(failing))
	n.undelivered.WithLabelValues("given_up").Set(float64(justGivenUp))
}
