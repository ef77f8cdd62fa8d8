package turnedaway

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	writeEvery = time.Second
	pruneEvery = time.Hour
	// patience is how long an answer to GPM waits for its record.
	patience = time.Second
	maxMIDs  = 50
)

// A Recorder writes orders down in batches. It holds them while the database is away, which is one reason to turn an order away.
type Recorder struct {
	db      tables.DB
	log     *slog.Logger
	hurried chan struct{}

	mu sync.Mutex
	// waiting is by Stranger, and then by Key.
	waiting map[bool]map[string]Order
	// written is closed once there was a try to write those that wait now.
	written chan struct{}
}

// NewRecorder returns a recorder that writes while [Recorder.Run] runs.
func NewRecorder(db tables.DB, log *slog.Logger) *Recorder {
	return &Recorder{
		db: db, log: log, hurried: make(chan struct{}, 1), written: make(chan struct{}),
		waiting: map[bool]map[string]Order{false: {}, true: {}},
	}
}

func places(stranger bool) int {
	if stranger {
		return MaxStrangers
	}
	return MaxOrders
}

// Note takes an order down within a second, and does not wait for that.
func (r *Recorder) Note(order Order, mids []string) {
	order.At, order.MIDs = clock.Now(), " "+models.Excerpt(strings.Join(mids[:min(len(mids), maxMIDs)], " "))+" "
	for _, text := range []*string{&order.Reason, &order.SubscriptionID, &order.Market, &order.BusinessID, &order.CompanyKey, &order.OfferID} {
		*text = models.Excerpt(*text)
	}
	digest := sha256.Sum256(fmt.Appendf(nil, "%q", []string{order.RequestID, order.SubscriptionID, order.BusinessID, order.Reason}))
	order.Key = fmt.Sprintf("%x", digest[:16])
	r.hold(order)
}

func (r *Recorder) hold(order Order) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if waiting := r.waiting[order.Stranger]; len(waiting) < places(order.Stranger) {
		waiting[order.Key] = order
	}
}

// Await has what was noted written now, and waits a moment for that.
func (r *Recorder) Await() {
	r.mu.Lock()
	written := r.written
	r.mu.Unlock()
	select {
	case r.hurried <- struct{}{}:
	default:
	}
	select {
	case <-written:
	case <-time.After(patience):
	}
}

// Run writes until ctx ends, and then once more.
func (r *Recorder) Run(ctx context.Context) {
	for pruned := time.Now().Add(time.Minute - pruneEvery); ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case <-r.hurried:
		case <-time.After(writeEvery):
		}
		r.write(context.WithoutCancel(ctx))
		if time.Since(pruned) > pruneEvery && r.db.Transact(ctx, prune) == nil {
			pruned = time.Now()
		}
	}
}

func (r *Recorder) write(ctx context.Context) {
	r.mu.Lock()
	orders, written := slices.AppendSeq(slices.Collect(maps.Values(r.waiting[false])), maps.Values(r.waiting[true])), r.written
	r.waiting, r.written = map[bool]map[string]Order{false: {}, true: {}}, make(chan struct{})
	r.mu.Unlock()
	defer close(written)
	if len(orders) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	if err := r.db.Transact(ctx, func(tx *gorm.DB) error { return insert(tx, orders) }); err != nil {
		r.log.Debug("Orders that were turned away are not yet written down", "count", len(orders), "error", err)
		for _, order := range orders {
			r.hold(order)
		}
	}
}

func insert(tx *gorm.DB, orders []Order) error {
	// In this order, replicas that write the same repeats cannot deadlock.
	slices.SortFunc(orders, func(a, b Order) int { return strings.Compare(a.Key, b.Key) })
	for i, order := range orders {
		if order.SubscriptionID == "" || order.Stranger { // A change or a cease names its company only by the subscription.
			continue
		}
		row := tx.Raw("SELECT location, market, business_id, company_key FROM subscriptions WHERE id = ?", order.SubscriptionID)
		var known []Order
		if err := row.Scan(&known).Error; err != nil {
			return err
		}
		for _, s := range known {
			orders[i].Location, orders[i].Market, orders[i].BusinessID, orders[i].CompanyKey = s.Location, s.Market, s.BusinessID, s.CompanyKey
			if s.BusinessID == "" { // It is erased, and a late change must not describe its customer again.
				orders[i].MIDs = ""
			}
		}
	}
	repeat := clause.OnConflict{Columns: []clause.Column{{Name: "key"}}, DoUpdates: clause.AssignmentColumns([]string{"at"})}
	if err := tx.Clauses(repeat).CreateInBatches(orders, 200).Error; err != nil {
		return err
	}
	return prune(tx)
}

func prune(tx *gorm.DB) error {
	err := tx.Exec("DELETE FROM turned_away WHERE at <= ?", clock.Now().Add(-MaxAge)).Error
	for _, stranger := range []bool{false, true} {
		err = errors.Join(err, tx.Exec(`DELETE FROM turned_away WHERE key IN (
			SELECT key FROM turned_away WHERE stranger = ? ORDER BY at DESC, key DESC LIMIT 1000000 OFFSET ?)`, stranger, places(stranger)).Error)
	}
	return err
}
