package gpm

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/url"
	"reflect"
	"strings"
)

const (
	firstPageQuery = "?limit=100" // the most that GPM gives at once
	maxPages       = 10_000
)

type page[T any] struct {
	Count   int    `json:"count"`
	Next    string `json:"next"`
	Results []T    `json:"results"`
}

// list yields every item of every page. A list that cannot be read to its end finishes with an error,
// so that a part is never taken for the whole.
func list[T any](ctx context.Context, c *Client, path ...string) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		if err := walk(ctx, c, path, func(item T) bool { return yield(item, nil) }); err != nil {
			var none T
			yield(none, err)
		}
	}
}

func walk[T any](ctx context.Context, c *Client, path []string, visit func(T) bool) error {
	address, err := c.address(path...)
	if err != nil {
		return err
	}
	call := c.read()
	call.url = address + firstPageQuery
	var previous []T
	for seen, read := map[string]bool{}, 0; len(seen) < maxPages; {
		seen[call.url] = true
		p := page[T]{Count: -1}
		if err := c.do(ctx, call, &p); err != nil {
			return err
		}
		if p.Results == nil && p.Count != 0 {
			return errors.New("GPM's reply is not a list: it has no results")
		}
		if len(seen) > 1 && reflect.DeepEqual(p.Results, previous) {
			return errors.New("GPM's list does not advance: the next page is the same as the last")
		}
		previous, read = p.Results, read+len(p.Results)
		if c.config.OnPage != nil {
			c.config.OnPage(read, max(p.Count, read))
		}
		for _, item := range p.Results {
			if !visit(item) {
				return nil
			}
		}
		if p.Next == "" {
			return nil
		}
		if call.url, err = c.nextPage(call.url, p.Next); err != nil {
			return err
		}
		if seen[call.url] {
			return errors.New("GPM's list goes round in a loop: its next page was read already")
		}
	}
	return fmt.Errorf("GPM's list has not ended after %d pages", maxPages)
}

// nextPage resolves a next link to an address on the API's own host, since the token goes with it.
func (c *Client) nextPage(current, link string) (string, error) {
	next, err := url.Parse(current)
	if err == nil {
		next, err = next.Parse(link)
	}
	if err != nil {
		return "", fmt.Errorf("GPM's link to the next page is not an address: %q", printable(link))
	}
	// The guide's own links name the portal rather than the API.
	if !strings.EqualFold(next.Host, c.api.Host) && !strings.EqualFold(next.Host, c.portal.Host) {
		return "", fmt.Errorf("GPM's link to the next page leads to another host: %q", printable(next.Host))
	}
	next.Scheme, next.Host, next.User, next.Fragment = c.api.Scheme, c.api.Host, nil, ""
	return next.String(), nil
}
