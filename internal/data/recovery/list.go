package recovery

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
)

const (
	tries       = 3
	listTimeout = 15 * time.Second
	firstPause  = 200 * time.Millisecond
	longestWait = time.Minute
	// maxFailuresInARow gives a location up, so that one that is down does not keep the service from starting.
	maxFailuresInARow = 8
)

// list returns GPM's entries for a company, by their ids in normal form.
func (r *recovery) list(ctx context.Context, company models.Company) (listed map[string]gpm.Subscription, err error) {
	client := r.GPM[gpm.Location(company.Location)]
	var givenUp bool
	r.locked(func() { givenUp = r.failuresInARow[company.Location] >= maxFailuresInARow })
	switch {
	case client == nil:
		return nil, fmt.Errorf("the location %s is not under gpm.locations in the settings", company.Location)
	case givenUp:
		return nil, fmt.Errorf("it was not asked, as the location %s keeps failing", company.Location)
	}
	for try := 1; ; try++ {
		if err := r.limiter.Wait(ctx); err != nil {
			return nil, err
		}
		listed, err = listOnce(ctx, client, company.BusinessID)
		var retryAfter time.Duration
		if answer, ok := errors.AsType[*gpm.Error](err); ok {
			retryAfter = answer.RetryAfter
		}
		pause := backoff.Policy{Initial: firstPause, Max: longestWait}.Jittered(try, retryAfter)
		if err == nil || try == tries || !clock.Sleep(ctx, pause) {
			break
		}
	}
	r.locked(func() {
		if r.failuresInARow[company.Location]++; err == nil {
			r.failuresInARow[company.Location] = 0
		}
	})
	return listed, err
}

func listOnce(ctx context.Context, client *gpm.Client, businessID string) (map[string]gpm.Subscription, error) {
	ctx, cancel := context.WithTimeout(ctx, listTimeout)
	defer cancel()
	listed := map[string]gpm.Subscription{}
	for entry, err := range client.CompanySubscriptions(ctx, businessID) {
		if answer, ok := errors.AsType[*gpm.Error](err); ok && answer.StatusCode == http.StatusNotFound && answer.Foreign == "" && len(listed) == 0 {
			break // A company that GPM no longer knows has no subscriptions there.
		} else if err != nil {
			return nil, err
		}
		listed[models.NormalID(entry.ID)] = entry
	}
	return listed, nil
}
