package notices

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	lookEvery = time.Second
	// The more there is to look at, the less often it is looked at.
	idleFactor = 30
	// A rush of orders goes first, but not for longer than this.
	maxGiveWay = 30 * time.Second
)

// Settings are what a reload may change.
type Settings struct {
	Receivers               []*Receiver
	ConsoleURL, Environment string
	// ByHand means that there is no backend, so people complete the orders.
	ByHand bool
	// RetryMax is the longest pause between two tries of a receiver.
	RetryMax time.Duration
}

// A Notifier finds news and sends it. Each replica runs one, and together they send each notice once.
type Notifier struct {
	Store    *store.Store
	Settings func() Settings
	// Sent counts tries by the kind of receiver and the outcome.
	Sent *prometheus.CounterVec
	Log  *slog.Logger

	sending sync.Map // the keys of the receivers that this process is sending to
}

// state is the bookmark that all replicas share.
type state struct {
	Episodes map[string]*episode `json:"episodes"`
	Feed     *reader             `json:"feed,omitempty"`
}

func (st *state) episode(topic string) *episode {
	if st.Episodes[topic] == nil {
		st.Episodes[topic] = &episode{}
	}
	return st.Episodes[topic]
}

// Run works until ctx ends. Without receivers it asks nothing of the database.
func (n *Notifier) Run(ctx context.Context) {
	var senders sync.WaitGroup
	defer senders.Wait()
	looked, failing := time.Now(), false
	for pause := time.Duration(0); clock.Sleep(ctx, pause); {
		settings, began := n.Settings(), time.Now()
		if pause = lookEvery; len(settings.Receivers) == 0 {
			looked = began
			continue
		}
		if n.Store.InRush() && time.Since(looked) < maxGiveWay {
			continue
		}
		err := errors.Join(n.look(ctx, settings, looked), n.dispatch(ctx, settings, &senders))
		if err != nil && !failing && ctx.Err() == nil {
			n.Log.Warn("Notices cannot be made or sent for now", "error", err)
		}
		looked, failing, pause = began, err != nil, min(max(lookEvery, idleFactor*time.Since(began)), 10*time.Second)
	}
}

// look puts the notices that are due into the outbox. It writes only if something has changed.
func (n *Notifier) look(ctx context.Context, settings Settings, lastLook time.Time) error {
	db, st := n.Store.Tables(), state{Episodes: map[string]*episode{}}
	var bookmark struct {
		Number int64
		State  string
	}
	if err := db.Read(ctx, func(tx *gorm.DB) error { return tx.Table("bookmarks").Take(&bookmark, "name = 'notices'").Error }); err != nil {
		return err
	}
	if bookmark.State != "" {
		if err := json.Unmarshal([]byte(bookmark.State), &st); err != nil {
			return err
		}
	}
	concerns, err := readConcerns(ctx, db, settings.ByHand)
	if err != nil {
		return err
	}
	if err := st.followFeed(ctx, db, settings.Receivers, lastLook.UTC()); err != nil {
		return err
	}

	var due []Notice
	for _, t := range topics {
		var found *news
		if t.name == started || t.name == ceased {
			found = st.episode(t.name).flush(t, clock.Now())
		} else {
			found = st.episode(t.name).follow(t, concerns[t.name], clock.Now())
		}
		if found != nil {
			notice, err := n.word(ctx, settings, t, found)
			if err != nil {
				return err
			}
			due = append(due, notice)
		}
	}

	text, err := json.Marshal(st)
	if err != nil || string(text) == bookmark.State {
		return err
	}
	return db.Transact(ctx, func(tx *gorm.DB) error {
		// Of the replicas that read the same bookmark, only the first gets to write.
		moved := tx.Exec("UPDATE bookmarks SET number = ?, state = ? WHERE name = 'notices' AND number = ?",
			bookmark.Number+1+int64(len(due)), string(text), bookmark.Number)
		if moved.Error != nil || moved.RowsAffected == 0 {
			return moved.Error
		}
		return post(tx, settings.Receivers, bookmark.Number+1, due)
	})
}
