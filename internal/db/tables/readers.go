package tables

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

const (
	// readersPerSlot is how many requests may share each connection that browsing has.
	readersPerSlot = 8
	// firstQueryWait is how long a request waits before it is turned away. Once it has begun, it may be half way through a download.
	firstQueryWait = 2 * time.Second
)

// ErrTooManyReaders means that browsing has all of its share of the database.
var ErrTooManyReaders = errors.New("too many lists, searches and downloads are running at once")

// Readers keeps lists, searches and downloads to a quarter of the pool. Orders, workers, entitlements and health have the rest.
type Readers struct {
	slots    chan struct{}
	requests atomic.Int64
}

// NewReaders makes the share of a pool.
func NewReaders(poolSize int) *Readers {
	return &Readers{slots: make(chan struct{}, max(1, poolSize/4))}
}

type reader struct {
	*Readers
	refused bool
	begun   atomic.Bool
}

type readerKey struct{}

// Admit marks the queries under a context as browsing, until done is called. If too many requests wait already, those queries fail at once.
func (r *Readers) Admit(ctx context.Context) (_ context.Context, done func()) {
	refused := r.requests.Add(1) > int64(readersPerSlot*cap(r.slots))
	return context.WithValue(ctx, readerKey{}, &reader{Readers: r, refused: refused}), func() { r.requests.Add(-1) }
}

// AwaitShare lets a query go. One that is browsing first waits for a slot.
func AwaitShare(ctx context.Context) (release func(), err error) {
	r, browsing := ctx.Value(readerKey{}).(*reader)
	switch {
	case !browsing:
		return func() {}, nil
	case r.refused:
		return nil, ErrTooManyReaders
	}
	var tooLong <-chan time.Time
	if !r.begun.Load() {
		tooLong = time.After(firstQueryWait)
	}
	select {
	case r.slots <- struct{}{}:
		r.begun.Store(true)
		return func() { <-r.slots }, nil
	case <-tooLong:
		return nil, ErrTooManyReaders
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
