package turnedaway

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/companynames"
	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	writeEvery   = time.Second
	writeTimeout = 3 * time.Second
	// awaitTimeout is how long an answer to GPM waits for its record.
	awaitTimeout = time.Second
	maxMIDs      = 50
)

// A Recorder writes orders down in batches. It keeps them while the database is away, which is one reason to turn an order away.
type Recorder struct {
	db   tables.DB
	wake chan struct{}

	mu sync.Mutex
	// waiting is by Stranger, and then by Key.
	waiting map[bool]map[string]Order
	// written is closed once there was a try to write those that wait now.
	written chan struct{}
}

// NewRecorder returns a recorder that writes while its [Recorder.WriteJob] runs.
func NewRecorder(db tables.DB) *Recorder {
	return &Recorder{
		db: db, wake: make(chan struct{}, 1), written: make(chan struct{}),
		waiting: map[bool]map[string]Order{false: {}, true: {}},
	}
}

func capacity(stranger bool) int {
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
	r.queue(order)
}

func (r *Recorder) queue(order Order) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if waiting := r.waiting[order.Stranger]; len(waiting) < capacity(order.Stranger) {
		waiting[order.Key] = order
	}
}

// Await has what was noted written now, and waits a moment for that.
func (r *Recorder) Await() {
	r.mu.Lock()
	written := r.written
	r.mu.Unlock()
	jobs.Signal(r.wake)
	select {
	case <-written:
	case <-time.After(awaitTimeout):
	}
}

// WriteJob writes what was noted.
func (r *Recorder) WriteJob() jobs.Job {
	return jobs.Job{Name: "turned_away", Every: jobs.Every(writeEvery), Wake: r.wake, Run: r.Flush}
}

// Flush writes what waits, even if ctx has ended. What it cannot write waits on.
func (r *Recorder) Flush(ctx context.Context) error {
	r.mu.Lock()
	orders, written := slices.AppendSeq(slices.Collect(maps.Values(r.waiting[false])), maps.Values(r.waiting[true])), r.written
	r.waiting, r.written = map[bool]map[string]Order{false: {}, true: {}}, make(chan struct{})
	r.mu.Unlock()
	defer close(written)
	if len(orders) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	err := r.db.Transact(ctx, func(tx *gorm.DB) error { return insert(tx, orders) })
	if err != nil {
		for _, order := range orders {
			r.queue(order)
		}
	}
	return err
}

// addCompanies is for a change or a cease, which names its company only by the subscription.
func addCompanies(tx *gorm.DB, orders []Order) error {
	ids := make([]string, len(orders))
	for i, order := range orders {
		ids[i] = order.SubscriptionID
	}
	owners, err := companynames.Owners(tx, ids)
	for i, order := range orders {
		if owner, known := owners[order.SubscriptionID]; known && !order.Stranger {
			orders[i].Location, orders[i].Market, orders[i].BusinessID, orders[i].CompanyKey = owner.Location, owner.Market, owner.BusinessID, owner.CompanyKey
			if owner.BusinessID == "" { // It is erased, and a late change must not describe its customer again.
				orders[i].MIDs = ""
			}
		}
	}
	return err
}

func insert(tx *gorm.DB, orders []Order) error {
	// In this order, replicas that write the same repeats cannot deadlock.
	slices.SortFunc(orders, func(a, b Order) int { return strings.Compare(a.Key, b.Key) })
	if err := addCompanies(tx, orders); err != nil {
		return err
	}
	repeat := clause.OnConflict{Columns: []clause.Column{{Name: "key"}}, DoUpdates: clause.AssignmentColumns([]string{"at"})}
	if err := tx.Clauses(repeat).CreateInBatches(orders, 200).Error; err != nil {
		return err
	}
	return prune(tx)
}

func prune(tx *gorm.DB) (err error) {
	for _, stranger := range []bool{false, true} {
		err = errors.Join(err, tx.Exec(`DELETE FROM turned_away WHERE key IN (
			SELECT key FROM turned_away WHERE stranger = ? ORDER BY at DESC, key DESC LIMIT 1000000 OFFSET ?)`, stranger, capacity(stranger)).Error)
	}
	return err
}
