// Package entitlements keeps a copy of who has paid in your app's memory, so that the app goes on while gpmbridge is down.
//
//	paid, err := entitlements.Follow(ctx, entitlements.Config{URL: "http://127.0.0.1:8081", Token: token})
//	…
//	if len(paid.Entitled(entitlements.Query{Market: "CZ", BusinessID: id})) == 0 { … }
//
// It depends on nothing but Go's own library.
package entitlements

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"
)

const callTimeout = 30 * time.Second

// Config says where to read. Only URL and Token are required.
type Config struct {
	// URL is that of gpmbridge's admin listener, and Token one of admin.tokens. The role app will do.
	URL, Token string
	// Product keeps the copy to one product's subscriptions.
	Product string
	// Every is the pause between two looks for changes. The default is a second.
	Every      time.Duration
	HTTPClient *http.Client
	// OnError hears of each look that fails. The copy stays as it is, and grows older.
	OnError func(error)
}

// A Subscription is as much as an app needs to know of one. Do not change its lists or its map: all callers share them.
type Subscription struct {
	ID string `json:"id"`
	// Entitled tells whether the company may use it now. If not, Status says why.
	Entitled     bool              `json:"entitled"`
	Status       string            `json:"status"`
	Market       string            `json:"market"`
	BusinessID   string            `json:"business_id"`
	CompanyKey   string            `json:"company_key"`
	Product      string            `json:"product"`
	OfferID      string            `json:"offer_id"`
	Capabilities []string          `json:"capabilities"`
	Outlets      []string          `json:"outlets"`
	Gateways     []string          `json:"gateways"`
	Attributes   map[string]string `json:"attributes"`
}

// A Copy is safe for concurrent use.
type Copy struct {
	config Config
	cursor string
	// building takes the place of current once it has caught up, so that no answer comes from half a copy.
	building *index

	mu       sync.RWMutex
	current  *index
	caughtUp time.Time
}

// Follow returns once it has a whole copy, and keeps that up to date until ctx ends. It fails if the first reading does.
func Follow(ctx context.Context, config Config) (*Copy, error) {
	config.HTTPClient = cmp.Or(config.HTTPClient, http.DefaultClient)
	c := &Copy{config: config, current: newIndex()}
	if err := c.catchUp(ctx); err != nil {
		return nil, err
	}
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(cmp.Or(config.Every, time.Second)):
			}
			if err := c.catchUp(ctx); err != nil && ctx.Err() == nil && config.OnError != nil {
				config.OnError(err)
			}
		}
	}()
	return c, nil
}

// Age is the time since the copy was last known to be whole and right.
func (c *Copy) Age() time.Duration {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return time.Since(c.caughtUp)
}

// Entitled returns the subscriptions that meet a query and may be used now.
func (c *Copy) Entitled(q Query) (usable []Subscription) {
	for _, s := range c.All(q) {
		if s.Entitled {
			usable = append(usable, s)
		}
	}
	return usable
}

// All also returns those that are not in service, so that an app can say why.
func (c *Copy) All(q Query) []Subscription {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.current.find(q)
}

type page struct {
	Items       []Subscription
	Next        string
	More, Reset bool
}

func (c *Copy) catchUp(ctx context.Context) error {
	for more := true; more; {
		asked := time.Now()
		p, err := c.read(ctx)
		if err != nil {
			return fmt.Errorf("read the entitlements: %w", err)
		}
		c.mu.Lock()
		if p.Reset {
			c.building = newIndex()
		}
		into := cmp.Or(c.building, c.current)
		for _, s := range p.Items {
			into.put(s)
		}
		if c.cursor, more = p.Next, p.More; !more {
			c.current, c.building, c.caughtUp = into, nil, asked
		}
		c.mu.Unlock()
	}
	return nil
}

func (c *Copy) read(ctx context.Context) (p page, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	query := url.Values{"cursor": {c.cursor}, "limit": {"1000"}, "product": {c.config.Product}}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimRight(c.config.URL, "/")+"/v1/entitlements/changes?"+query.Encode(), nil)
	if err != nil {
		return p, err
	}
	request.Header.Set("Authorization", "Bearer "+c.config.Token)
	response, err := c.config.HTTPClient.Do(request)
	if err != nil {
		return p, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		var refusal struct{ Reason string }
		_ = json.NewDecoder(response.Body).Decode(&refusal) // A proxy's answer has no reason.
		return p, fmt.Errorf("the answer was %s %q", response.Status, refusal.Reason)
	}
	if err := json.NewDecoder(response.Body).Decode(&p); err != nil || p.Next == "" {
		return p, errors.Join(errors.New("the answer is not gpmbridge's, or was cut off"), err)
	}
	return p, nil
}
