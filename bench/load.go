package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/gpmbridge/gpmbridge/emulator"
)

// manyClients is nearly as many as max_in_flight allows.
const clients, manyClients = 16, 400

// order sends one start, for a new company, of the size of the example in GPM's guide.
func (l *lab) order(ctx context.Context, c *contender) (id string, err error) {
	body := fmt.Sprintf(`{"market":"CZ","business_id":"%012[1]d","company_key":"%040[1]x","offer_id":%[2]q,"capabilities":["CAP1","CAP2"],`+
		`"outlets":["A%[1]d","B%[1]d","C%[1]d"],"gateways":["X%[1]d","Y%[1]d","Z%[1]d"]}`, l.orders.Add(1), cmp.Or(c.offerID, emulator.SampleOfferID))
	text, status, err := l.send(ctx, http.MethodPost, c.public+"/subscriptions", l.gpm.CallerToken(), body, http.StatusCreated, http.StatusOK)
	if err != nil {
		return "", err
	}
	var answer struct {
		ID string `json:"subscription_id"`
	}
	if err = json.Unmarshal(text, &answer); status == http.StatusOK {
		l.reports.taken.Store(answer.ID, time.Now()) // No report follows.
	}
	return answer.ID, err
}

func (l *lab) call(ctx context.Context, method, url, token string, want int) ([]byte, error) {
	text, _, err := l.send(ctx, method, url, token, "", want)
	return text, err
}

func (l *lab) send(ctx context.Context, method, url, token, body string, want ...int) (text []byte, status int, err error) {
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return nil, 0, err
	}
	request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}, "Requestid": {uuid.NewString()}}
	response, err := l.client.Do(request)
	if err != nil {
		return nil, 0, err
	}
	defer response.Body.Close()
	if text, err = io.ReadAll(response.Body); err == nil && !slices.Contains(want, response.StatusCode) {
		err = fmt.Errorf("%s %s answered %d: %.300s", method, url, response.StatusCode, text)
	}
	return text, response.StatusCode, err
}

// burst sends orders from the usual clients at once, and returns when the last is answered.
func (l *lab) burst(ctx context.Context, c *contender, count int) (ids []string, took time.Duration, err error) {
	return l.burstFrom(ctx, c, clients, count)
}

// finish sends a burst, and returns how long it took until GPM knew the outcome of the last order.
func (l *lab) finish(ctx context.Context, c *contender, count int) (time.Duration, error) {
	began := time.Now()
	ids, _, err := l.burst(ctx, c, count)
	if err != nil {
		return 0, err
	}
	last, err := l.reports.await(ctx, ids...)
	return last.Sub(began), err
}

func (l *lab) burstFrom(ctx context.Context, c *contender, senders, count int) (ids []string, took time.Duration, err error) {
	ids = make([]string, count)
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	began := time.Now()
	for range senders {
		group.Go(func() (err error) {
			for i := next.Add(1); i <= int64(count) && err == nil; i = next.Add(1) {
				ids[i-1], err = l.order(ctx, c)
			}
			return err
		})
	}
	err = group.Wait()
	return ids, time.Since(began), err
}

// reports holds when GPM learnt that each subscription is ACTIVE, by a report or a 200.
type reports struct{ taken sync.Map }

func (r *reports) note(report emulator.Report) {
	if report.Status == emulator.Active && report.Answer == http.StatusOK {
		r.taken.LoadOrStore(report.SubscriptionID, time.Now())
	}
}

// await returns when the last of the subscriptions was reported.
func (r *reports) await(ctx context.Context, ids ...string) (last time.Time, err error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	for _, id := range ids {
		at, taken := r.taken.Load(id)
		for ; !taken; at, taken = r.taken.Load(id) {
			if err := sleep(ctx, 10*time.Millisecond); err != nil {
				return last, fmt.Errorf("%s was never reported: %w", id, err)
			}
		}
		if at := at.(time.Time); at.After(last) {
			last = at
		}
	}
	return last, nil
}
