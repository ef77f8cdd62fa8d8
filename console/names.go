package console

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/db/companynames"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	// namePatience is how long a page waits for a name. The lookup goes on, for the next page.
	namePatience      = 800 * time.Millisecond
	lookupTimeout     = 10 * time.Second
	lookupsAtOnce     = 4
	nameLife          = time.Hour
	failureLife       = time.Minute
	maxNamedLocations = 1000
)

// names remembers what GPM calls companies and their merchant locations.
type names struct {
	companies cache[string]
	locations cache[map[string]string]
}

func newNames(remember func(context.Context, models.Company, string)) *names {
	turns := semaphore.NewWeighted(lookupsAtOnce)
	return &names{
		companies: cache[string]{size: 5000, turns: turns, fetch: companyName, remember: remember},
		locations: cache[map[string]string]{size: 100, turns: turns, fetch: locationNames},
	}
}

// rememberName lets the search find every name that a page shows.
func (c *console) rememberName(ctx context.Context, company models.Company, name string) {
	if name != "" {
		_ = companynames.Remember(ctx, c.Store.Tables(), company, name) // Failing that, the search says that names are missing.
	}
}

func companyName(ctx context.Context, client *gpm.Client, businessID string) (string, error) {
	company, err := client.Company(ctx, businessID)
	return models.Excerpt(company.Name), err
}

func locationNames(ctx context.Context, client *gpm.Client, businessID string) (map[string]string, error) {
	byMID, read := map[string]string{}, 0
	for location, err := range client.MerchantLocations(ctx, businessID) {
		if read++; err != nil || read > maxNamedLocations {
			return byMID, err
		}
		byMID[location.MID] = models.Excerpt(location.Name)
	}
	return byMID, nil
}

// A cache holds one answer from GPM for each company, and starts afresh when it is full.
type cache[T any] struct {
	size  int
	turns *semaphore.Weighted
	fetch func(ctx context.Context, client *gpm.Client, businessID string) (T, error)
	// remember, which is optional, hears of an answer before any page does.
	remember func(context.Context, models.Company, T)

	mu      sync.Mutex
	lookups map[models.Company]*lookup[T]
}

type lookup[T any] struct {
	began time.Time
	done  chan struct{}
	// Set before done is closed.
	value T
	err   error
}

// ask does not wait, so that a page can ask for all that it needs at once.
func (c *cache[T]) ask(v *visit, s *models.Subscription) *lookup[T] {
	client, company := v.GPM[gpm.Location(s.Location)], models.Company{Location: s.Location, BusinessID: s.BusinessID}
	if client == nil || s.ErasedAt != nil {
		return &lookup[T]{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if known := c.lookups[company]; known != nil && !known.stale() {
		return known
	}
	if c.lookups == nil || len(c.lookups) >= c.size {
		c.lookups = map[models.Company]*lookup[T]{}
	}
	l := &lookup[T]{began: time.Now(), done: make(chan struct{})}
	c.lookups[company] = l
	go func() {
		defer close(l.done)
		ctx, cancel := context.WithTimeout(context.Background(), lookupTimeout)
		defer cancel()
		if l.err = c.turns.Acquire(ctx, 1); l.err == nil {
			defer c.turns.Release(1)
			if l.value, l.err = c.fetch(ctx, client, company.BusinessID); l.err == nil && c.remember != nil {
				c.remember(ctx, company, l.value)
			}
		}
	}()
	return l
}

func (l *lookup[T]) finished() bool {
	select {
	case <-l.done:
		return true
	default:
		return false
	}
}

func (l *lookup[T]) stale() bool {
	age := time.Since(l.began)
	return age > nameLife || age > failureLife && l.finished() && l.err != nil
}

// answer is the zero value if GPM gave none in time.
func (l *lookup[T]) answer() (value T) {
	select {
	case <-l.done:
	case <-time.After(namePatience - time.Since(l.began)):
	}
	if l.finished() {
		return l.value
	}
	return value
}
