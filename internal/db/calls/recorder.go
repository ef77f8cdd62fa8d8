package calls

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"
	"gorm.io/gorm"

	"github.com/gpmbridge/gpmbridge/internal/db/tables"
	"github.com/gpmbridge/gpmbridge/internal/db/timeline"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/jobs"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	writeEvery = 500 * time.Millisecond
	// A write is kept short, since on SQLite orders wait for it.
	callsPerWrite, bytesPerWrite = 500, 1 << 20
	// maxWaiting bounds the memory of calls that wait for a slow or absent database.
	maxWaiting = 32 << 20
)

// A Recorder writes calls down in batches, apart from the work that made them. Nil records nothing.
type Recorder struct {
	db      tables.DB
	keep    func() time.Duration
	dropped prometheus.Counter

	writing *semaphore.Weighted
	mu      sync.Mutex
	waiting []Call
	size    int
}

// NewRecorder returns a recorder that writes while its [Recorder.Job] runs, and while keep is more than zero.
func NewRecorder(db tables.DB, keep func() time.Duration, registry prometheus.Registerer) *Recorder {
	dropped := prometheus.NewCounter(prometheus.CounterOpts{Name: "gpmbridge_call_log_dropped_total", Help: "Calls that the log of calls lacks, because the database was behind."})
	registry.MustRegister(dropped)
	return &Recorder{db: db, keep: keep, dropped: dropped, writing: semaphore.NewWeighted(1)}
}

// On tells whether calls are recorded now.
func (r *Recorder) On() bool { return r != nil && r.keep() > 0 }

// Note takes down a call that began at its At and has just ended. It never waits for the database.
func (r *Recorder) Note(c Call) {
	if !r.On() {
		return
	}
	c.ID, c.DurationMS, c.At = timeline.NewID(c.At), time.Since(c.At).Milliseconds(), clock.Stored(c.At)
	c.Request, c.RequestCut = cut(c.Request)
	c.Response, c.ResponseCut = cut(c.Response)
	c.Error = models.Excerpt(c.Error)

	r.mu.Lock()
	defer r.mu.Unlock()
	if r.size+c.size() > maxWaiting {
		r.dropped.Inc()
		return
	}
	r.waiting, r.size = append(r.waiting, c), r.size+c.size()
}

func cut(body string) (kept string, isCut bool) {
	if len(body) <= MaxBody {
		return body, false
	}
	end := MaxBody
	for end > MaxBody-utf8.UTFMax && !utf8.RuneStart(body[end]) {
		end--
	}
	return strings.Clone(body[:end]), true
}

func (c *Call) size() int {
	const otherFields = 600
	return len(c.Request) + len(c.Response) + len(c.Error) + otherFields
}

// Job writes what was noted.
func (r *Recorder) Job() jobs.Job {
	return jobs.Job{Name: "call_log", Every: jobs.Every(writeEvery), Run: r.Flush}
}

// Await lets a reader see what this process has noted of an operation, or of any if that is empty.
func (r *Recorder) Await(operationID string) {
	if r == nil {
		return
	}
	r.mu.Lock()
	waits := slices.ContainsFunc(r.waiting, func(c Call) bool { return operationID == "" || c.OperationID == operationID })
	r.mu.Unlock()
	if waits {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_ = r.Flush(ctx) // The job tries again, and reports a failure that lasts.
	}
}

// Flush writes the calls that wait now. What it cannot write waits on.
func (r *Recorder) Flush(ctx context.Context) error {
	if err := r.writing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer r.writing.Release(1)
	r.mu.Lock()
	left := r.waiting
	r.mu.Unlock()
	for len(left) > 0 {
		count, size := 0, 0
		for ; count < min(len(left), callsPerWrite) && size < bytesPerWrite; count++ {
			size += left[count].size()
		}
		if err := r.db.Transact(ctx, func(tx *gorm.DB) error { return write(tx, slices.Clone(left[:count])) }); err != nil {
			return err
		}
		r.mu.Lock()
		clear(r.waiting[:count])
		r.waiting, r.size, left = r.waiting[count:], r.size-size, left[count:]
		r.mu.Unlock()
	}
	return nil
}
