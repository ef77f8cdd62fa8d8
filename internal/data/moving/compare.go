package moving

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/gpmbridge/gpmbridge/gpm"
	"github.com/gpmbridge/gpmbridge/internal/platform/backoff"
	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/models"
	"github.com/gpmbridge/gpmbridge/store"
)

const (
	listsAtOnce = 4
	listTries   = 3
	listTimeout = 15 * time.Second
	// maxFailuresInARow ends a comparison with a GPM that is down.
	maxFailuresInARow = 8
)

var listBackoff = backoff.Policy{Initial: 200 * time.Millisecond, Max: time.Minute}

// A Comparison asks GPM for the subscriptions of each company in a file.
type Comparison struct {
	GPM map[gpm.Location]*gpm.Client
	// PerSecond is how many companies it asks about at most.
	PerSecond float64
}

// A Mismatch is where a file and GPM disagree, or could not be compared. Its line is the company's first if the file lacks the subscription.
type Mismatch struct {
	Line int    `json:"line"`
	ID   string `json:"id"`
	Text string `json:"difference"`
}

// listed is as much of a row as GPM's lists show.
type listed struct {
	line        int
	id, offerID string
	status      models.Status
}

func (c *checked) keepForComparison(batch []*record) {
	for _, r := range batch {
		if company := (models.Company{Location: r.Location, BusinessID: r.BusinessID}); r.ErasedAt == nil {
			c.listed[company] = append(c.listed[company], listed{r.line, r.GPMID(), r.Plan.OfferID, r.Status})
		}
	}
}

func (c *Comparison) run(ctx context.Context, db *store.Store, file map[models.Company][]listed, progress func(int, int, string)) (all []Mismatch, err error) {
	var mu sync.Mutex
	var done, failuresInARow int
	limiter := rate.NewLimiter(rate.Limit(c.PerSecond), 1)
	group, asking := errgroup.WithContext(ctx)
	group.SetLimit(listsAtOnce)
	for company, rows := range file {
		if asking.Err() != nil {
			break
		}
		group.Go(func() error {
			atGPM, listErr := c.list(asking, limiter, company)
			found, err := mismatches(asking, db, rows, atGPM)
			mu.Lock()
			defer mu.Unlock()
			if failuresInARow++; listErr == nil {
				failuresInARow = 0
			} else if found = []Mismatch{{rows[0].line, rows[0].id, "its company could not be compared: " + listErr.Error()}}; failuresInARow >= maxFailuresInARow {
				return fmt.Errorf("the file cannot be compared, as asking GPM keeps failing: %w", listErr)
			}
			all, done = append(all, found...), done+1
			progress(done, len(file), fmt.Sprintf("Compared %d of %d companies with GPM", done, len(file)))
			return err
		})
	}
	err = cmp.Or(group.Wait(), ctx.Err())
	slices.SortFunc(all, func(a, b Mismatch) int { return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.ID, b.ID)) })
	return all, err
}

// list returns GPM's entries by their ids in normal form.
func (c *Comparison) list(ctx context.Context, limiter *rate.Limiter, company models.Company) (map[string]gpm.Subscription, error) {
	client := c.GPM[gpm.Location(company.Location)]
	if client == nil {
		return nil, fmt.Errorf("the location %s is not under gpm.locations in the settings", company.Location)
	}
	for try := 1; ; try++ {
		if err := limiter.Wait(ctx); err != nil {
			return nil, err
		}
		entries, err := listOnce(ctx, client, company.BusinessID)
		var retryAfter time.Duration
		if answer, ok := errors.AsType[*gpm.Error](err); ok {
			retryAfter = answer.RetryAfter
		}
		if err == nil || try == listTries || !clock.Sleep(ctx, listBackoff.Jittered(try, retryAfter)) {
			return entries, err
		}
	}
}

func listOnce(ctx context.Context, client *gpm.Client, businessID string) (map[string]gpm.Subscription, error) {
	ctx, cancel := context.WithTimeout(ctx, listTimeout)
	defer cancel()
	entries := map[string]gpm.Subscription{}
	for entry, err := range client.CompanySubscriptions(ctx, businessID) {
		if answer, ok := errors.AsType[*gpm.Error](err); ok && answer.StatusCode == http.StatusNotFound && answer.Foreign == "" && len(entries) == 0 {
			break // A company that GPM does not know has no subscriptions there.
		} else if err != nil {
			return nil, err
		}
		entries[models.NormalID(entry.ID)] = entry
	}
	return entries, nil
}

// mismatches compares one company's rows with its list. It empties the list.
func mismatches(ctx context.Context, db *store.Store, rows []listed, atGPM map[string]gpm.Subscription) (found []Mismatch, err error) {
	for _, row := range rows {
		add := func(format string, args ...any) {
			found = append(found, Mismatch{row.line, row.id, fmt.Sprintf(format, args...)})
		}
		entry, isListed := atGPM[models.NormalID(row.id)]
		delete(atGPM, models.NormalID(row.id))
		switch {
		case !isListed && row.status != models.Ceased:
			add("GPM does not list it for this business_id")
		case !isListed:
		case !strings.EqualFold(entry.Status, string(row.status)):
			add("the status is %s at GPM, and %s in the file", models.Excerpt(entry.Status), row.status)
		}
		if offer := models.NormalID(entry.OfferID); offer != "" && offer != row.offerID {
			add("the offer is %s at GPM, and %s in the file", models.Excerpt(offer), row.offerID)
		}
	}
	maps.DeleteFunc(atGPM, func(_ string, entry gpm.Subscription) bool {
		return strings.EqualFold(entry.Status, string(models.Ceased))
	})
	here, err := db.Tables().ByID(ctx, slices.Collect(maps.Keys(atGPM)))
	for key, entry := range atGPM {
		if here[key] == nil {
			found = append(found, Mismatch{rows[0].line, models.Excerpt(entry.ID), "GPM also lists this for the company, as " + models.Excerpt(entry.Status) + ", and the file does not"})
		}
	}
	return found, err
}
