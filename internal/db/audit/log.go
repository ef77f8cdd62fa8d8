package audit

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/db/timeline"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	writeEvery      = 500 * time.Millisecond
	entriesPerWrite = 100
	// writeWait is how long a request waits for its entry. After that the entry waits in memory, and the request goes on.
	writeWait  = time.Second
	maxWaiting = 20_000

	// The same look at the same thing within this time is one entry.
	sameLook = time.Minute
	maxLooks = 10_000

	// Failed sign-ins get so many entries at once, and then one in each such time, which counts those between.
	failuresAtOnce, failureEvery = 5, 15 * time.Minute
)

// A Log adds entries. One that the database does not take waits for it, and goes to the service's log meanwhile. Nil records nothing.
type Log struct {
	db      tables.DB
	log     *slog.Logger
	writing *semaphore.Weighted

	mu      sync.Mutex
	waiting []Entry
	// logged is how many of those that wait the service's log has.
	logged   int
	looks    map[Entry]time.Time
	failures map[string]*failedSignIns
}

// failedSignIns are those of one way in, of which some have no entry yet.
type failedSignIns struct {
	allowance *rate.Limiter
	last      Entry
	count     int
}

// New makes a log. A service must also run its [Log.Job].
func New(db tables.DB, log *slog.Logger) *Log {
	return &Log{db: db, log: log, writing: semaphore.NewWeighted(1), looks: map[Entry]time.Time{}, failures: map[string]*failedSignIns{}}
}

// Record adds an entry, and waits a moment for it to be stored.
func (l *Log) Record(e Entry) {
	l.Note(e)
	l.Await()
}

// Await has what was noted stored now, and waits a moment for that.
func (l *Log) Await() {
	if l != nil {
		ctx, cancel := context.WithTimeout(context.Background(), writeWait)
		defer cancel()
		_ = l.Flush(ctx) // The job tries again, and reports a failure that lasts.
	}
}

// Note adds an entry, and does not wait.
func (l *Log) Note(e Entry) {
	if l != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.add(e)
	}
}

// NoteLook is [Log.Note] for what a reloaded page or a polling script repeats.
func (l *Log) NoteLook(e Entry) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.looks[e]) < sameLook {
		return
	}
	if len(l.looks) >= maxLooks {
		clear(l.looks)
	}
	l.looks[e] = time.Now()
	l.add(e)
}

// NoteFailedSignIn is [Log.Note] for what anybody can cause. So it makes few entries, however often it is called.
func (l *Log) NoteFailedSignIn(e Entry) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	// Those who proved their name have an allowance of their own, which strangers cannot use up.
	way := fmt.Sprint(e.Via, e.Actor == Nobody)
	if l.failures[way] == nil {
		l.failures[way] = &failedSignIns{allowance: rate.NewLimiter(rate.Every(failureEvery), failuresAtOnce)}
	}
	f := l.failures[way]
	e.Action = SignInFailed
	if f.last, f.count = e, f.count+1; f.allowance.Allow() {
		l.sumUp(f)
	}
}

func (l *Log) sumUp(f *failedSignIns) {
	if f.count > 1 {
		f.last.Detail = fmt.Sprintf("%d failures since the last entry; the last of them: %s", f.count, f.last.Detail)
	}
	l.add(f.last)
	f.count = 0
}

func (l *Log) add(e Entry) {
	e = e.stamped()
	if len(l.waiting) >= maxWaiting {
		l.tell("An entry of the audit log is dropped, because too many wait for the database", e)
		return
	}
	l.waiting = append(l.waiting, e)
}

func (e Entry) stamped() Entry {
	e.At = clock.Now()
	e.ID, e.SubscriptionID = timeline.NewID(e.At), models.NormalID(e.SubscriptionID)
	for _, text := range []*string{&e.Actor, &e.OSUser, &e.SubscriptionID, &e.Detail} {
		*text = models.Excerpt(strings.ToValidUTF8(*text, "?"))
	}
	return e
}

func (l *Log) tell(message string, e Entry) {
	l.log.Warn(message, "at", e.At, "actor", e.Actor, "os_user", e.OSUser, "action", e.Action, "subscription_id", e.SubscriptionID, "detail", e.Detail)
}

// Job stores what was noted.
func (l *Log) Job() jobs.Job {
	return jobs.Job{Name: "audit_log", Every: jobs.Every(writeEvery), Run: func(ctx context.Context) error {
		l.sumUpFailures(func(f *failedSignIns) bool { return f.allowance.Allow() })
		return l.Flush(ctx)
	}}
}

// Close stores what is left at a stop.
func (l *Log) Close() {
	l.sumUpFailures(func(*failedSignIns) bool { return true })
	l.Await()
}

func (l *Log) sumUpFailures(isDue func(*failedSignIns) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, f := range l.failures {
		if f.count > 0 && isDue(f) {
			l.sumUp(f)
		}
	}
}

// Flush stores the entries that wait now.
func (l *Log) Flush(ctx context.Context) error {
	if err := l.writing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer l.writing.Release(1)
	l.mu.Lock()
	entries := slices.Clone(l.waiting)
	l.mu.Unlock()
	for batch := range slices.Chunk(entries, entriesPerWrite) {
		if err := l.settle(len(batch), insert(ctx, l.db, batch)); err != nil {
			return err
		}
	}
	return nil
}

// settle forgets the first entries if they were stored.
func (l *Log) settle(count int, failure error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if failure == nil {
		l.waiting, l.logged = l.waiting[count:], max(0, l.logged-count)
		return nil
	}
	for ; l.logged < len(l.waiting); l.logged++ {
		l.tell("An entry of the audit log waits for the database", l.waiting[l.logged])
	}
	return failure
}

// Write stores one entry, for a command.
func Write(ctx context.Context, db tables.DB, e Entry) error {
	return insert(ctx, db, []Entry{e.stamped()})
}

func insert(ctx context.Context, db tables.DB, entries []Entry) error {
	// A conflict is a batch whose commit got no answer.
	return db.Write(ctx, func(tx *gorm.DB) error { return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(entries).Error })
}
