package notices

import (
	"cmp"
	"context"
	"encoding/json"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/internal/platform/products"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	lookEvery = time.Second
	// The more there is to look at, the less often it is looked at.
	idleFactor = 30
	// A burst of orders goes first, but not for longer than this.
	maxYield = 30 * time.Second
)

// Settings are what a reload may change.
type Settings struct {
	Receivers               []*Receiver
	ConsoleURL, Environment string
	Products                products.Set
	// ByHand tells, by product, where there is no backend, so that people complete the orders.
	ByHand map[string]bool
	// RetryMax is the longest pause between two tries of a receiver.
	RetryMax time.Duration
}

// A Notifier makes notices and sends them. Each replica runs one, and together they send each notice once.
type Notifier struct {
	store    *store.Store
	settings func() Settings
	log      *slog.Logger

	tries       *prometheus.CounterVec
	undelivered *prometheus.GaugeVec

	lastLook time.Time
	pause    time.Duration // until the next look
	sendNow  chan struct{}
	senders  sync.WaitGroup
}

// New returns a notifier, which works once its two jobs run. Without receivers it asks nothing of the database.
func New(s *store.Store, settings func() Settings, registry prometheus.Registerer, log *slog.Logger) *Notifier {
	return &Notifier{
		store: s, settings: settings, log: log, lastLook: time.Now(), sendNow: make(chan struct{}, 1),
		tries: promauto.With(registry).NewCounterVec(prometheus.CounterOpts{
			Name: "gpmbridge_notices_total", Help: "Tries to send a notice, by the kind of receiver and the outcome: ok or error.",
		}, []string{"kind", "outcome"}),
		undelivered: promauto.With(registry).NewGaugeVec(prometheus.GaugeOpts{
			Name: "gpmbridge_notices_undelivered", Help: "Notices that are failing, or that were given up in the last hour.",
		}, []string{"state"}),
	}
}

// WatchJob puts new notices into the outbox.
func (n *Notifier) WatchJob() jobs.Job {
	return jobs.Job{Name: "notices", Every: func() time.Duration { return n.pause }, Run: n.watch}
}

// DeliveryJob sends what is in the outbox, even while no new notice can be made.
func (n *Notifier) DeliveryJob() jobs.Job {
	return jobs.Job{Name: "notice_delivery", Every: jobs.Every(lookEvery), Wake: n.sendNow, Run: n.dispatch}
}

// Wait returns when the tries that the jobs began have been recorded. Call it after the jobs have ended.
func (n *Notifier) Wait() { n.senders.Wait() }

// state is what has been told so far. All replicas share it.
type state struct {
	Incidents map[string]*incident `json:"episodes"`
	Feed      *feedCursor          `json:"feed,omitempty"`
	// Products has the same for each product, since a notice is about only one. The fields above are for what has none.
	Products map[string]*state `json:"products,omitempty"`
}

func (st *state) incident(topic string) *incident {
	if st.Incidents == nil {
		st.Incidents = map[string]*incident{}
	}
	if st.Incidents[topic] == nil {
		st.Incidents[topic] = &incident{}
	}
	return st.Incidents[topic]
}

func (n *Notifier) watch(ctx context.Context) error {
	settings, began := n.settings(), time.Now()
	if n.pause = lookEvery; len(settings.Receivers) == 0 {
		n.lastLook = began
		return nil
	}
	if n.store.InRush() && time.Since(n.lastLook) < maxYield {
		return nil
	}
	err := n.look(ctx, settings, n.lastLook)
	n.lastLook, n.pause = began, min(max(lookEvery, idleFactor*time.Since(began)), 10*time.Second)
	return err
}

// look puts the notices that are due into the outbox. It writes only if something has changed.
func (n *Notifier) look(ctx context.Context, settings Settings, lastLook time.Time) error {
	db, st := n.store.Tables(), state{Incidents: map[string]*incident{}}
	var cursor struct {
		Number int64
		State  string
	}
	if err := db.Read(ctx, func(tx *gorm.DB) error { return tx.Table("bookmarks").Take(&cursor, "name = 'notices'").Error }); err != nil {
		return err
	}
	if cursor.State != "" {
		if err := json.Unmarshal([]byte(cursor.State), &st); err != nil {
			return err
		}
	}
	due, members, err := n.follow(products.Narrow(ctx, settings.Products.WithoutProduct()), settings, "", &st, lastLook)
	if err != nil {
		return err
	}
	earlier := st.Products
	st.Products = map[string]*state{}
	for _, name := range settings.Products.Names {
		st.Products[name] = cmp.Or(earlier[name], &state{})
		drafts, more, err := n.follow(products.Narrow(ctx, settings.Products.OffersOf(name)), settings, name, st.Products[name], lastLook)
		if due, members = append(due, drafts...), append(members, more...); err != nil {
			return err
		}
	}

	text, err := json.Marshal(st)
	if err != nil || string(text) == cursor.State {
		return err
	}
	defer jobs.Signal(n.sendNow)
	return db.Transact(ctx, func(tx *gorm.DB) error {
		// Of the replicas that read the same cursor, only the first gets to write.
		moved := tx.Exec("UPDATE bookmarks SET number = ?, state = ? WHERE name = 'notices' AND number = ?",
			cursor.Number+1+int64(len(due)), string(text), cursor.Number)
		if moved.Error != nil || moved.RowsAffected == 0 {
			return moved.Error
		}
		if err := saveMembers(tx, members); err != nil {
			return err
		}
		return post(tx, settings.Receivers, cursor.Number+1, due)
	})
}

// follow brings one product's state up to date, and returns the notices that are due. ctx is narrowed to that product.
func (n *Notifier) follow(ctx context.Context, settings Settings, product string, st *state, lastLook time.Time) (due []draft, members []member, err error) {
	alerts, err := readAlerts(ctx, n.store.Tables(), settings.ByHand[product])
	if err != nil {
		return nil, nil, err
	}
	if err := st.followFeed(ctx, n.store.Tables(), settings.Receivers, lastLook.UTC()); err != nil {
		return nil, nil, err
	}
	for _, t := range topics {
		var found *announcement
		if t.name == started || t.name == ceased {
			found = st.incident(t.name).flush(t, clock.Now())
		} else {
			found = st.incident(t.name).follow(t, alerts[t.name], clock.Now())
		}
		if members = append(members, st.incident(t.name).Tally.newMembers()...); found == nil {
			continue
		}
		d, err := n.word(ctx, settings, t, found)
		if err != nil {
			return nil, nil, err
		}
		if d.Data.Product = product; product != "" {
			d.topic += "/" + product
		}
		if due = append(due, d); found.Count > 1 {
			members = append(members, found.newMembers()...)
		}
	}
	return due, members, nil
}
