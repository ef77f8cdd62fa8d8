package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/gpmbridge/gpmbridge/emulator"
)

const clients = 16

// order sends one start, for a new company, of the size of the example in GPM's guide.
func (l *lab) order(ctx context.Context, c *contender) (id string, err error) {
	body := fmt.Sprintf(`{"market":"CZ","business_id":"%012[1]d","company_key":"%040[1]x","offer_id":%[2]q,"capabilities":["CAP1","CAP2"],`+
		`"outlets":["A%[1]d","B%[1]d","C%[1]d"],"gateways":["X%[1]d","Y%[1]d","Z%[1]d"]}`, l.orders.Add(1), emulator.SampleOfferID)
	text, err := l.call(ctx, http.MethodPost, c.public+"/subscriptions", l.gpm.CallerToken(), body, http.StatusCreated)
	if err != nil {
		return "", err
	}
	var answer struct {
		ID string `json:"subscription_id"`
	}
	err = json.Unmarshal(text, &answer)
	return answer.ID, err
}

func (l *lab) call(ctx context.Context, method, url, token, body string, want int) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}, "Requestid": {uuid.NewString()}}
	response, err := l.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != want {
		err = fmt.Errorf("%s %s answered %d: %.300s", method, url, response.StatusCode, text)
	}
	return text, err
}

// burst sends orders from all clients at once, and returns when the last is answered.
func (l *lab) burst(ctx context.Context, c *contender, count int) (ids []string, took time.Duration, err error) {
	ids = make([]string, count)
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	began := time.Now()
	for range clients {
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

// reports holds when the emulator took each subscription's report of ACTIVE.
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
