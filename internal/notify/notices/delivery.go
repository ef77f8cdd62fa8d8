package notices

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
)

const (
	// lease is how long other replicas leave a message to the one that is sending it, which renews it meanwhile.
	lease = 15 * time.Second
	// keepFor is how long a message is tried, and then how long one that was given up is shown.
	keepFor = 7 * 24 * time.Hour
)

// thisTry selects a message unless another replica has tried it since.
func (m message) thisTry(tx *gorm.DB) *gorm.DB {
	return tx.Model(&message{}).Where("receiver = ? AND number = ? AND tries = ?", m.Receiver, m.Number, m.Tries)
}

// dispatch begins each receiver's next try, and does not wait for it.
func (n *Notifier) dispatch(ctx context.Context) error {
	settings := n.settings()
	if len(settings.Receivers) == 0 {
		n.measure(nil)
		return nil
	}
	queues, err := readOutbox(ctx, n.store.Tables())
	if err != nil {
		return err
	}
	n.measure(backlogs(queues, settings.Receivers))
	errs := []error{n.expire(ctx, queues)}
	// The messages of a receiver that is not listed stay, since another replica may have newer settings.
	for _, r := range settings.Receivers {
		m, recipients := queues[r.key].next(r.recipients, clock.Now())
		if len(recipients) == 0 {
			continue
		}
		claimed, err := n.claim(ctx, &m)
		if errs = append(errs, err); claimed {
			n.senders.Go(func() {
				defer jobs.Signal(n.sendNow)
				if err := n.deliver(ctx, r, m, recipients, settings.RetryMax); err != nil && ctx.Err() == nil {
					n.log.Warn("The outbox of notices cannot be written", "error", err)
				}
			})
		}
	}
	return errors.Join(errs...)
}

func (n *Notifier) expire(ctx context.Context, queues map[string]queue) error {
	now := clock.Now()
	limit := now.Add(-keepFor)
	isOld := func(m message) bool {
		return m.CreatedAt.Before(limit) && (m.State != givenUp || m.DueAt.Before(limit))
	}
	for receiver, q := range queues {
		if !slices.ContainsFunc(q, isOld) {
			continue
		}
		delete(queues, receiver) // It is read anew at the next pass.
		err := n.store.Tables().Transact(ctx, func(tx *gorm.DB) error {
			late := tx.Model(&message{}).Where("receiver = ? AND state <> ? AND created_at < ?", receiver, givenUp, limit).
				Updates(map[string]any{"state": givenUp, "due_at": now, "refusal": gorm.Expr("'not accepted for a week: ' || failure")})
			if late.RowsAffected > 0 {
				n.log.Error("Notices were given up, because their receiver did not accept them for a week", "count", late.RowsAffected)
			}
			return errors.Join(late.Error, tx.Delete(&message{}, "receiver = ? AND state = ? AND due_at < ?", receiver, givenUp, limit).Error)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// claim takes the lease and reads the body, unless another replica is first.
func (n *Notifier) claim(ctx context.Context, m *message) (bool, error) {
	var bodies []string
	now := clock.Now()
	err := n.store.Tables().Write(ctx, func(tx *gorm.DB) error {
		return tx.Raw("UPDATE notices SET tries = tries + 1, state = ?, tried_at = ?, due_at = ? "+
			"WHERE receiver = ? AND number = ? AND tries = ? AND state = ? RETURNING body",
			sending, now, now.Add(lease), m.Receiver, m.Number, m.Tries, m.State).Scan(&bodies).Error
	})
	if err != nil || len(bodies) == 0 {
		return false, err
	}
	m.Tries, m.Body = m.Tries+1, bodies[0]
	return true, nil
}

// keepLease renews the lease until the function that it returns is called.
func (n *Notifier) keepLease(ctx context.Context, m message) (stop func()) {
	ctx, stop = context.WithCancel(ctx)
	n.senders.Go(func() {
		for clock.Sleep(ctx, lease/3) {
			_ = n.store.Tables().Write(ctx, func(tx *gorm.DB) error { // At worst, another replica sends a copy.
				return m.thisTry(tx).Where("state = ?", sending).Update("due_at", clock.Now().Add(lease)).Error
			})
		}
	})
	return stop
}

// deliver makes one try, and records what came of it.
func (n *Notifier) deliver(ctx context.Context, r *Receiver, m message, recipients []string, retryMax time.Duration) error {
	defer n.keepLease(ctx, m)()
	var d draft
	failures := map[string]error{}
	if err := json.Unmarshal([]byte(m.Body), &d); err != nil {
		for _, to := range recipients {
			failures[to] = &refusal{text: "the stored notice cannot be read", final: true}
		}
	} else {
		failures = r.send(ctx, n.fillIn(ctx, d, m.CreatedAt), recipients)
	}
	n.tries.WithLabelValues(r.Kind, metrics.Outcome(summary(failures))).Inc()

	temporary, final := m.noteTry(recipients, failures)
	if temporary != nil {
		n.log.Warn("A receiver did not accept a notice, which will be tried again", "receiver", r.Setting, "type", d.Type, "try", m.Tries, "error", temporary)
	}
	if final != nil {
		n.log.Error("A notice was refused for good, and is given up", "receiver", r.Setting, "type", d.Type, "error", final)
	}
	asked := &refusal{}
	errors.As(failures[soleRecipient], &asked)
	m.State, m.DueAt = waiting, clock.Now().Add(backoff.Policy{Initial: time.Second, Max: retryMax}.Jittered(m.Tries, asked.retryAfter))
	if asked.retryAfter > 0 {
		m.State = delayed
	}
	return n.store.Tables().Transact(context.WithoutCancel(ctx), func(tx *gorm.DB) error {
		others := func() *gorm.DB {
			return tx.Model(&message{}).Where("receiver = ? AND state IN (?, ?)", m.Receiver, waiting, delayed)
		}
		var err error
		switch {
		case asked.rateLimit:
			err = others().Where("due_at < ?", m.DueAt).Updates(map[string]any{"state": delayed, "due_at": m.DueAt}).Error
		case len(failures) < len(recipients) && !m.AllClear: // After this alarm, an older all-clear would mislead.
			err = others().Where("all_clear AND topic = ? AND number < ?", m.Topic, m.Number).Delete(&message{}).Error
		}
		return errors.Join(err, m.save(tx, r.recipients))
	})
}

// noteTry marks the recipients who need no other try, and sums up the failures.
func (m *message) noteTry(recipients []string, failures map[string]error) (temporary, final error) {
	again, refused := map[string]error{}, map[string]error{}
	for _, to := range recipients {
		if said, ok := errors.AsType[*refusal](failures[to]); ok && said.final {
			refused[to] = said
		} else if failures[to] != nil {
			again[to] = failures[to]
			continue
		}
		m.FinishedFor += to + "\n"
	}
	m.Failure = ""
	if temporary = summary(again); temporary != nil {
		m.Failure = temporary.Error()
	}
	if final = summary(refused); final != nil {
		m.Refusal = strings.TrimPrefix(m.Refusal+"; "+final.Error(), "; ")
	}
	return temporary, final
}

// save deletes a message that everybody has accepted, and keeps one that somebody refused.
func (m message) save(tx *gorm.DB, recipients []string) error {
	if !slices.ContainsFunc(recipients, func(to string) bool { return !m.isFinishedFor(to) }) {
		if m.Refusal == "" {
			return m.thisTry(tx).Delete(&message{}).Error
		}
		m.State, m.DueAt = givenUp, clock.Now()
	}
	return m.thisTry(tx).Select("state", "due_at", "finished_for", "failure", "refusal").Updates(m).Error
}
