package notices

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/metrics"
)

const (
	// lease is how long other replicas leave a letter to the one that is sending it.
	lease     = SendTimeout + 5*time.Second
	keepFor   = 7 * 24 * time.Hour
	thisEntry = "receiver = ? AND number = ? AND tries = ?"
)

// A letter is a notice that one receiver has yet to take.
type letter struct {
	Receiver         string
	Number           int64
	Body             string
	Tries            int
	CreatedAt, DueAt time.Time
}

func (letter) TableName() string { return "notices" }

// post numbers the notices from first, and puts them in the outbox for each receiver that wants them.
func post(tx *gorm.DB, receivers []*Receiver, first int64, notices []Notice) error {
	var letters []letter
	for i, notice := range notices {
		body, err := json.Marshal(notice)
		if err != nil {
			return err
		}
		for _, r := range receivers {
			if now := clock.Now(); r.wants(strings.TrimPrefix(notice.Type, "notice.")) {
				letters = append(letters, letter{Receiver: r.key, Number: first + int64(i), Body: string(body), CreatedAt: now, DueAt: now})
			}
		}
	}
	if len(letters) == 0 {
		return nil
	}
	return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(letters).Error // A receiver may be listed twice.
}

// oldest returns the first letter of each receiver. They go in order, so that an all-clear never comes before its alarm.
func (n *Notifier) oldest(ctx context.Context) (letters []letter, err error) {
	err = n.Store.Tables().Read(ctx, func(db *gorm.DB) error {
		return db.Find(&letters, "(receiver, number) IN (SELECT receiver, min(number) FROM notices GROUP BY receiver)").Error
	})
	return letters, err
}

// dispatch sends to each receiver on its own, so that a dead one holds up no other.
func (n *Notifier) dispatch(ctx context.Context, settings Settings, senders *sync.WaitGroup) error {
	letters, err := n.oldest(ctx)
	for _, l := range letters {
		i := slices.IndexFunc(settings.Receivers, func(r *Receiver) bool { return r.key == l.Receiver })
		switch {
		case time.Since(l.CreatedAt) > keepFor:
			n.Log.Error("Notices were given up, because their receiver took none for a week")
			return n.Store.Tables().Write(ctx, func(db *gorm.DB) error {
				return db.Delete(&letter{}, "created_at < ?", clock.Now().Add(-keepFor)).Error
			})
		case i < 0 || time.Now().Before(l.DueAt): // Another replica may have newer settings, and know the receiver.
		default:
			if _, busy := n.sending.LoadOrStore(l.Receiver, true); !busy {
				senders.Go(func() {
					defer n.sending.Delete(l.Receiver)
					if err := n.deliver(ctx, settings.Receivers[i], l, settings.RetryMax); err != nil && ctx.Err() == nil {
						n.Log.Warn("The outbox of notices cannot be written", "error", err)
					}
				})
			}
		}
	}
	return err
}

// deliver makes one try, unless another replica is first.
func (n *Notifier) deliver(ctx context.Context, r *Receiver, l letter, retryMax time.Duration) error {
	db, claimed := n.Store.Tables(), false
	err := db.Write(ctx, func(tx *gorm.DB) error {
		result := tx.Exec("UPDATE notices SET tries = tries + 1, due_at = ? WHERE "+thisEntry, clock.Now().Add(lease), l.Receiver, l.Number, l.Tries)
		claimed = result.RowsAffected == 1
		return result.Error
	})
	if !claimed {
		return err
	}
	l.Tries++
	var notice Notice
	if err := json.Unmarshal([]byte(l.Body), &notice); err != nil {
		return err
	}
	n.nameCompanies(ctx, &notice.Data)
	n.spellIDs(ctx, notice.Data.SubscriptionIDs)

	failure := r.Send(ctx, notice)
	n.Sent.WithLabelValues(r.Kind, metrics.Outcome(failure)).Inc()
	if failure != nil {
		n.Log.Warn("A receiver did not take a notice", "receiver", r.Setting, "type", notice.Type, "try", l.Tries, "error", failure)
	}
	return db.Write(context.WithoutCancel(ctx), func(tx *gorm.DB) error {
		if failure == nil || errors.Is(failure, errSomeRecipients) {
			return tx.Delete(&letter{}, "receiver = ? AND number = ?", l.Receiver, l.Number).Error
		}
		pause := time.Second << min(l.Tries-1, 20)
		if refusal, ok := errors.AsType[*statusError](failure); ok {
			pause = max(pause, refusal.retryAfter)
		}
		return tx.Exec("UPDATE notices SET due_at = ? WHERE "+thisEntry, clock.Now().Add(min(pause, retryMax)), l.Receiver, l.Number, l.Tries).Error
	})
}
