package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"
)

// twoProducts is gpmbridge with a second product, whose backend does not answer.
const (
	twoProducts = "gpmbridge-two-products"
	heldOffer   = "held"
)

// measureProducts has one product finish a burst, with and without 2,000 orders of the other held.
func (l *lab) measureProducts(ctx context.Context, amount size) error {
	for round := range 2 * max(3, amount.rounds) {
		subject := []string{"as usual", "beside 2,000 held"}[(round+1)/2%2] // Each goes first in turn.
		fmt.Fprintf(os.Stderr, "two products: %s\n", subject)
		err := l.warm(ctx, twoProducts, func(c *contender) error {
			if subject != "as usual" {
				if err := l.hold(ctx, c, 2000); err != nil {
					return err
				}
			}
			took, err := l.finish(ctx, c, amount.burst)
			l.results.add("finished_per_second_of_one_product", subject, float64(amount.burst)/took.Seconds())
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *lab) hold(ctx context.Context, c *contender, count int) error {
	if _, _, err := l.burst(ctx, &contender{public: c.public, offerID: heldOffer}, count); err != nil {
		return err
	}
	return sleep(ctx, 3*time.Second) // For the first of them to reach the backend.
}

// neverAnswer is worse than a backend that is down: it keeps every call's slot.
func neverAnswer(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body) // The server notices a caller's leaving only after that.
	<-r.Context().Done()
}
