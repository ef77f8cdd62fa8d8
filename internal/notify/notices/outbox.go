package notices

import (
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
)

const (
	// headStart is how long a try has before the receiver's next message sets out beside it.
	headStart = 2 * time.Second
	// maxSending bounds the tries that one receiver has under way.
	maxSending = 8
	// maxEarly is how many of the oldest messages are tried before their time, so that they can go ahead of a newer one.
	maxEarly = 5
)

// A messageState says what a message's DueAt means.
type messageState string

const (
	waiting messageState = ""         // It is tried by then.
	delayed messageState = "delayed"  // The receiver asked for a pause until then.
	sending messageState = "sending"  // A process holds the lease until then.
	givenUp messageState = "given_up" // It was given up then, and is kept to be shown.
)

// A message is a notice that one receiver has yet to accept.
type message struct {
	Receiver string
	Number   int64
	// Body is a [draft].
	Body     string
	Topic    string
	AllClear bool

	State            messageState
	Tries            int
	CreatedAt, DueAt time.Time
	TriedAt          *time.Time
	// FinishedFor has a line for each recipient who has accepted it, or refused it for good.
	FinishedFor string
	// Failure is why the last try must be repeated, and Refusal why it will never reach somebody.
	Failure, Refusal string
}

func (message) TableName() string { return "notices" }

// A draft is a notice as it waits. It names no customer, so an erasure need not look for it.
type draft struct {
	Notice
	// TurnedAway has the keys of the first few such orders.
	TurnedAway []string `json:"turned_away,omitempty"`

	topic string
}

// post numbers the drafts from first, and puts them in the outbox for each receiver that wants them.
func post(tx *gorm.DB, receivers []*Receiver, first int64, drafts []draft) error {
	var messages []message
	for i, d := range drafts {
		body, err := json.Marshal(d)
		if err != nil {
			return err
		}
		now, noticeType := clock.Now(), strings.TrimPrefix(d.Type, "notice.")
		for _, r := range receivers {
			if r.wants(noticeType) && (r.products == nil || slices.Contains(r.products, d.Data.Product)) {
				messages = append(messages, message{
					Receiver: r.key, Number: first + int64(i), Body: string(body), Topic: d.topic, AllClear: noticeType == cleared, CreatedAt: now, DueAt: now,
				})
			}
		}
	}
	if len(messages) == 0 {
		return nil
	}
	return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(messages).Error // A receiver may be listed twice.
}

// A queue is one receiver's messages, oldest first and without their bodies.
type queue []message

func readOutbox(ctx context.Context, db tables.DB) (map[string]queue, error) {
	var messages []message
	err := db.Read(ctx, func(tx *gorm.DB) error { return tx.Omit("body").Order("receiver, number").Find(&messages).Error })
	queues := map[string]queue{}
	for _, m := range messages {
		queues[m.Receiver] = append(queues[m.Receiver], m)
	}
	return queues, err
}

// next chooses the message to try now, if any, and its recipients. Messages are tried in order, but one that fails or is slow is passed.
func (q queue) next(recipients []string, now time.Time) (message, []string) {
	q = slices.DeleteFunc(slices.Clone(q), func(m message) bool { return m.State == givenUp })
	underWay := 0
	for _, m := range q {
		if m.State == sending && m.DueAt.After(now) {
			if underWay++; underWay == maxSending || now.Sub(*m.TriedAt) < headStart {
				return message{}, nil
			}
		}
	}
	for i, due := range q {
		to := q.recipientsOf(i, recipients)
		if due.DueAt.After(now) || len(to) == 0 {
			continue
		}
		// If the receiver is back, it should get the earlier ones first.
		for j, earlier := range q[:min(i, maxEarly)] {
			if to := q.recipientsOf(j, recipients); len(to) > 0 && earlier.State == waiting && earlier.TriedAt != nil && earlier.TriedAt.Before(due.DueAt) {
				return earlier, to
			}
		}
		return due, to
	}
	return message{}, nil
}

// recipientsOf leaves out those who have a message already. An all-clear also waits for each to have its alarms.
func (q queue) recipientsOf(i int, recipients []string) []string {
	return slices.DeleteFunc(slices.Clone(recipients), func(to string) bool {
		return q[i].isFinishedFor(to) || q[i].AllClear && slices.ContainsFunc(q[:i], func(earlier message) bool {
			return earlier.Topic == q[i].Topic && !earlier.AllClear && !earlier.isFinishedFor(to)
		})
	})
}

func (m message) isFinishedFor(recipient string) bool {
	return slices.Contains(strings.Split(m.FinishedFor, "\n"), recipient)
}
