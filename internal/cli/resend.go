package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/gpmbridge/gpmbridge/internal/platform/clock"
	"github.com/gpmbridge/gpmbridge/internal/platform/vendorcall"
	"github.com/gpmbridge/gpmbridge/models"
)

// A resender keeps a few subscriptions under way at a time, so that it goes no faster than the backend.
type resender struct {
	atOnce    int
	perSecond float64
	client    *vendorcall.Client
	say       func(string)

	mu       sync.Mutex
	lastSaid string
	Resent   int               `json:"resent"`
	Pending  map[string]string `json:"not_finished"`
}

const (
	resendPoll = 100 * time.Millisecond
	// resendTries is how long one failing subscription may keep the next waiting. The service goes on trying it.
	resendTries = 3
	// quietFor is how long a resend may take before the command says what it waits for.
	quietFor = 2 * time.Second
)

func (a *App) resendCommand() *cobra.Command {
	r, query := &resender{Pending: map[string]string{}}, url.Values{}
	cmd := a.plainCommand("subscription", "resend", "Bring back a backend that lost its data, for one subscription or with --all for many")
	cmd.Example += "\n  gpmbridge subscriptions resend --all --rate 5"
	cmd.Flags().IntVar(&r.atOnce, "at-once", 4, "with --all: keep at most `N` under way")
	cmd.Flags().Float64Var(&r.perSecond, "rate", 10, "with --all: begin at most `N` a second")
	addCompletionFlags(cmd, query)
	return withAll(cmd, "in place of ID: all that are in service, or those of the filters; with a time, ceased ones too", query, func(ctx context.Context) (err error) {
		if r.atOnce < 1 || !(r.perSecond > 0) {
			return errors.New("--at-once and --rate must be more than 0")
		}
		if r.client, err = a.vendorClient(true); err != nil {
			return err
		}
		progress := a.newProgress()
		r.say = func(text string) {
			progress.clear()
			fmt.Fprintln(a.Stderr, "Waiting. "+printable(text))
		}
		err = r.resendAll(ctx, query, progress)
		if progress.clear(); err != nil {
			return fmt.Errorf("resend stopped after %d, and is safe to run again: %w", r.Resent, err)
		}
		t := table{{fmt.Sprintf("Resent %d. Not finished: %d.", r.Resent, len(r.Pending))}}
		for _, id := range slices.Sorted(maps.Keys(r.Pending)) {
			t = append(t, []string{id, r.Pending[id]})
		}
		return a.print(r, t)
	})
}

func (r *resender) resendAll(ctx context.Context, query url.Values, progress *progress) error {
	ids, err := r.inService(ctx, query, progress)
	if err != nil {
		return err
	}
	pace := rate.NewLimiter(rate.Limit(r.perSecond), 1)
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(r.atOnce)
	for i := 0; i < len(ids) && pace.Wait(running) == nil; i++ {
		r.mu.Lock()
		progress.show(i, len(ids), fmt.Sprintf("Resending %d of %d", i+1, len(ids)))
		r.mu.Unlock()
		group.Go(func() error {
			holdup, err := r.resend(running, ids[i])
			r.mu.Lock()
			defer r.mu.Unlock()
			if holdup != "" {
				r.Pending[ids[i]] = holdup
			} else if err == nil {
				r.Resent++
			}
			return err
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

func (r *resender) inService(ctx context.Context, query url.Values, progress *progress) (ids []string, err error) {
	query.Set("limit", "500")
	listed, err := readPages[struct {
		ID       string
		Status   models.Status
		ErasedAt *time.Time `json:"erased_at"`
	}](ctx, r.client, "/v1/subscriptions", query, progress)
	for _, s := range listed {
		ceasedToo := query.Has("completed_since") || query.Has("completed_until") || query.Has("status")
		if s.Status != models.Activating && s.Status != models.Ceasing && (s.Status != models.Ceased || ceasedToo && s.ErasedAt == nil) {
			ids = append(ids, s.ID)
		}
	}
	return ids, err
}

// resend waits until the backend has the subscription back, or else says why it has not.
func (r *resender) resend(ctx context.Context, id string) (holdup string, err error) {
	var before, s subscription
	path := "/v1/subscriptions/" + url.PathEscape(id)
	if status, err := r.client.Call(ctx, http.MethodPost, path+"/resend", nil, &before); status == http.StatusConflict {
		return fmt.Sprint(err), nil
	} else if err != nil {
		return "", err
	}
	for began := time.Now(); clock.Sleep(ctx, resendPoll); {
		s = subscription{}
		if err := r.client.Get(ctx, path, &s); err != nil {
			return "", err
		}
		switch {
		case len(s.Open) == 0 || !s.Open[0].Resent:
			if s.Attention.Reason != before.Attention.Reason {
				return s.Attention.Reason, nil // The backend refused.
			}
			return "", nil
		case s.Open[0].State != string(models.Pending), s.Open[0].Tries > resendTries:
			return s.WaitingFor, nil
		case time.Since(began) > quietFor:
			r.mu.Lock()
			if s.WaitingFor != r.lastSaid {
				r.lastSaid = s.WaitingFor
				r.say(s.WaitingFor)
			}
			r.mu.Unlock()
		}
	}
	return "", ctx.Err()
}
