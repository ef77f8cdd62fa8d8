package devstack

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/gpmbridge/gpmbridge/emulator"
	"github.com/gpmbridge/gpmbridge/internal/dev/samplebackend"
	"github.com/gpmbridge/gpmbridge/models"
)

// A sample is a customer who buys an offer, and what happens then.
type sample struct {
	name, offerID string
	then          func(context.Context, *purchase) error
}

// AddSamples leaves subscriptions in several states, for the console to show. It adds each customer only once.
func (s *Stack) AddSamples(ctx context.Context) error {
	var group errgroup.Group
	for _, sample := range []sample{
		{"Old Town Books", samplebackend.Pro, awaitSettled},
		{"Lakeside Kiosk", samplebackend.Basic, thenAsk(models.Pause, "Closed until spring")},
		{"Night Owl Bar", samplebackend.Basic, thenAsk(models.Suspend, "Unpaid invoice")},
		{"Hilltop Pharmacy", samplebackend.Pro, changeToRefused},
		{"Grand Hotel", samplebackend.Enterprise, nil},
	} {
		if customer, created := s.customerNamed(sample.name); created {
			group.Go(func() error { return sample.play(ctx, &purchase{Stack: s, customer: customer}) })
		}
	}
	return group.Wait()
}

func (s sample) play(ctx context.Context, p *purchase) error {
	err := p.buy(ctx, p.planFor(s.offerID))
	if err == nil && s.then != nil {
		err = s.then(ctx, p)
	}
	if err != nil {
		return fmt.Errorf("the sample customer %s: %w", s.name, err)
	}
	return nil
}

func awaitSettled(ctx context.Context, p *purchase) error {
	_, err := p.until(ctx, settled)
	return err
}

func thenAsk(kind models.Kind, reason string) func(context.Context, *purchase) error {
	return func(ctx context.Context, p *purchase) error {
		if err := awaitSettled(ctx, p); err != nil {
			return err
		}
		if err := p.ask(ctx, kind, reason); err != nil {
			return err
		}
		return awaitSettled(ctx, p)
	}
}

func changeToRefused(ctx context.Context, p *purchase) error {
	if err := awaitSettled(ctx, p); err != nil {
		return err
	}
	// Where sync_wait is set, the refusal goes straight to GPM and leaves nothing to attend to.
	order := emulator.Order{SubscriptionID: p.id, Plan: p.planFor(samplebackend.Pro, samplebackend.RefusedCapability)}
	if _, err := p.gpm.Update(ctx, order); err != nil {
		return err
	}
	_, err := p.until(ctx, atRest)
	return err
}
